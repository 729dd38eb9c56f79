/* A service embeds Tcl. record_reply stores each reply in a Tcl array that nothing ever unsets.
 * pkg-config: tcl */
#include "service.h"

#include <tcl.h>

static void answer_request(Tcl_Interp *tcl)
{
    Tcl_Eval(tcl, "string map {a b} [join [lrepeat 200 alpha] ,]");
}

static void record_reply(Tcl_Interp *tcl, long request)
{
    char key[32];
    snprintf(key, sizeof key, "%ld", request);
    Tcl_SetVar2(tcl, "replies", key, Tcl_GetStringResult(tcl), TCL_GLOBAL_ONLY);
}

int main(void)
{
    Tcl_Interp *tcl = Tcl_CreateInterp();
    for (long round = 0; is_serving(round); round++) {
        for (long i = 0; i < 10; i++) {
            answer_request(tcl);
            record_reply(tcl, round * 10 + i);
        }
    }
}
