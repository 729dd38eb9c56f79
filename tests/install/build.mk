# Staged beforehand, so that tests which install in parallel only read it.
TEST_PROGRAMS += $(BUILD)/stage.done
