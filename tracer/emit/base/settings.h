/* The settings of this process. */
#ifndef BFM_EMIT_SETTINGS_H
#define BFM_EMIT_SETTINGS_H

#include "tracer/common/settings.h"

extern struct settings settings;

/* Returns NULL, or what is wrong. */
const char *settings_read(void);

#endif
