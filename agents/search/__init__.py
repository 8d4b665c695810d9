"""Finding what an airline can gain by simulation, with no training: lookahead and hindsight."""
