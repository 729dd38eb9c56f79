# A small build: many short processes.
PARTS := $(addsuffix .sum,$(shell seq 20))

all.sum: $(PARTS)
	cat $^ > $@

%.sum: access.log
	grep "/item/$*" $< | cksum > $@
