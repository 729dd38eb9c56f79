/* Python keeps dead dicts, lists and tuples on free lists, and makes new ones of them without a
 * call to any allocator. A line that leaks such objects then takes those that a healthy line has
 * just dropped, and the healthy line, which needs fresh ones, gets the blame. */
#ifndef BFM_PYTHON_FREE_LISTS_H
#define BFM_PYTHON_FREE_LISTS_H

/* From now on those objects are freed when they die, as in a build without free lists. */
void free_lists_bypass(void);

#endif
