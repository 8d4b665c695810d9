"""The reference baselines of `cvq baselines`: BenchMARL's IPPO, MAPPO and QMIX on the tasks."""
