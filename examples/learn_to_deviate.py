"""Train an airline with NumPy alone, and measure when it leaves two coordinators' advice."""

from agents import Settings, Training, evaluate, train

LEARNER = "airline_0"

for coordinator in ("rr-ccce", "cent"):
    settings = Settings(coordinator=coordinator, sigma=0.08, airlines="compliant")
    policy = train(Training(settings, "swap-regret", agents=LEARNER, steps=50_000))

    # The same seed gives the same traffic and shocks, and no training has seen them.
    learned = evaluate(settings, {LEARNER: policy, "*": "compliant"}, episodes=500, seed=0)
    complying = evaluate(settings, "compliant", episodes=500, seed=0)

    figures = learned.figures(LEARNER)
    gain = (learned.returns(LEARNER) - complying.returns(LEARNER)).mean()
    print(f"\nUnder {coordinator}, which fell back in {figures['fallback_rate']:.1%} of epochs:")
    print(f"  it deviates in {figures['deviation_rate']:.1%} of its decisions")
    print(f"  it gains {gain:.1f} an episode, and its regret is {figures['regret_share']:.2%}")
    for row in learned.deviation_by("shock", LEARNER):
        print(
            f"  with a shock of {row['group']} sigmas, it deviates in {row['deviation_rate']:.1%}"
        )
