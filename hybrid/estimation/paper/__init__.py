"""The paper's stages: linking, RAS, and the searches that go on from RAS."""
