#include "tracer/command/totals.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/command/executable.h"
#include "tracer/common/text.h"

static void look_for_own_allocator(struct run_totals *totals, const struct report *report)
{
    if (totals->explained || totals->ignoring_reason ||
        report->flags & (REPORT_ALLOCATED | REPORT_FORKED | REPORT_GAVE_UP))
        return;
    totals->ignoring_reason = why_preload_is_ignored(report->executable);
    snprintf(totals->ignoring_program, sizeof totals->ignoring_program, "%s", report->program);
}

void totals_add(struct run_totals *totals, const struct report *report)
{
    if (report->pid == totals->pid && report->start_ns >= totals->last_image.start_ns)
        totals->last_image = *report;
    if (report->kind == REPORT_STARTED)
        return;
    look_for_own_allocator(totals, report);
    totals->living += report->kind == REPORT_LIVES_ON;
    totals->incomplete += (report->flags & REPORT_GAVE_UP) != 0;
    if (*report->failure)
        snprintf(totals->failure, sizeof totals->failure, "%s", report->failure);
    if (report->flags & REPORT_OOM_KILLED)
        totals->oom_killed = *report;
    if (!*report->trace)
        return;
    if (totals->traces++ == 0 || report->resident_peak_bytes > totals->largest.resident_peak_bytes)
        totals->largest = *report;
    totals->bad_frees += report->bad_frees;
    totals->lost_bytes += report->lost_bytes;
}

/* The usual ways to stop a program need no comment. */
static void print_ending(const struct run_totals *totals, int wait_status)
{
    int signal = WIFSIGNALED(wait_status) ? WTERMSIG(wait_status) : 0;
    if (signal == SIGINT && isatty(STDERR_FILENO))
        fputc('\n', stderr); /* after the terminal's "^C" */
    if (totals->oom_killed.pid)
        say("%s (pid %d) was killed by the OOM killer", totals->oom_killed.program,
            totals->oom_killed.pid);
    if (signal != 0 && signal != SIGINT && signal != SIGPIPE &&
        totals->oom_killed.pid != totals->pid)
        say("%s was ended by signal %d (%s)", totals->command, signal, strsignal(signal));
}

static void print_what_was_missed(const struct run_totals *totals)
{
    const struct report *last = &totals->last_image;
    if (totals->ignoring_reason)
        say("%s %s", totals->ignoring_program, totals->ignoring_reason);
    else if (totals->explained || totals->incomplete > 0)
        return;
    else if (last->pid == 0)
        say("%s was not traced: the tracer did not start in it", totals->command);
    else if (last->flags & REPORT_EXECED)
        say("%s became a program that probably ignores the preload (static, setuid, or with "
            "LD_PRELOAD unset): give that program to `bfm run` itself",
            last->program);
    else if (!(last->flags & REPORT_ALLOCATED) && totals->largest.peak_bytes == 0)
        say("%s never called malloc: it allocates nothing, or has its own allocator",
            last->program);
}

/* NULL if it was, or if that needs no comment. */
static const char *why_unscanned(const struct report *report)
{
    static const char *const reasons[WIRE_OBSTACLES] = {
        [WIRE_BUSY] = "its heap stayed locked, or its accountant did not answer",
        [WIRE_NO_PROC] = "it had no /proc, or no spare descriptor",
        [WIRE_NO_MEMORY] = "it had no spare memory",
        [WIRE_SECCOMP] = "its seccomp filter might have killed it for that",
        [WIRE_SIGNAL] = "the signal left no time for that",
        [WIRE_BARE_EXIT] = "it left by a bare system call, as Go programs do",
    };
    return report->unscanned < WIRE_OBSTACLES ? reasons[report->unscanned] : NULL;
}

static bool heap_misleads(const struct report *report)
{
    uint64_t heap = report->peak_bytes, resident = report->resident_peak_bytes;
    uint64_t difference = heap > resident ? heap - resident : resident - heap;
    return difference > heap / 4 + (UINT64_C(4) << 20);
}

static void print_peak(const struct run_totals *totals)
{
    const struct report *largest = &totals->largest;
    const char *about = largest->flags & REPORT_ESTIMATED && largest->peak_bytes ? "about " : "";
    char among[48] = "";
    if (totals->traces > 1)
        snprintf(among, sizeof among, ", the largest of %u traces", totals->traces);
    say("%s (pid %d%s): heap peak %s%s at %s, %s held %s", largest->program, largest->pid, among,
        about, format_bytes(largest->peak_bytes).text, format_duration(largest->peak_after_ns).text,
        format_bytes(largest->end_bytes).text,
        largest->kind == REPORT_LIVES_ON ? "now" : "at the end");
    if (heap_misleads(largest))
        say("resident peak %s: that counts mappings and stacks too, but no untouched memory",
            format_bytes(largest->resident_peak_bytes).text);
    if (largest->flags & REPORT_SCANNED || totals->lost_bytes > 0)
        say("the scan found %s lost",
            totals->lost_bytes ? format_bytes(totals->lost_bytes).text : "nothing");
    if (why_unscanned(largest))
        say("%s could not be scanned at its end: %s", largest->program, why_unscanned(largest));
    if (totals->bad_frees > 0)
        say("double or invalid frees: %" PRIu64, totals->bad_frees);
}

/* A single trace is named itself, since the directory may hold those of earlier runs. */
static void print_next_command(const struct run_totals *totals)
{
    const char *file = strrchr(totals->largest.trace, '/');
    size_t length = strlen(totals->output);
    while (length > 1 && totals->output[length - 1] == '/')
        length--;
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s%.*s%s", totals->output[0] == '-' ? "./" : "", (int)length,
             totals->output, totals->traces == 1 && file ? file : "");
    say("next: %s %s %s", quote_for_shell(program_invocation_name).text,
        totals->lost_bytes > 0 ? "leaks" : "summary", quote_for_shell(path).text);
}

void totals_print(const struct run_totals *totals, int wait_status)
{
    print_ending(totals, wait_status);
    print_what_was_missed(totals);
    if (*totals->failure)
        say("%s", totals->failure);
    if (totals->traces > 0)
        print_peak(totals);
    if (totals->incomplete == 1)
        say("1 process was not recorded to its end");
    else if (totals->incomplete > 1)
        say("%u processes were not recorded to their end", totals->incomplete);
    if (totals->living == 1)
        say("1 process goes on running, and is still being traced");
    else if (totals->living > 1)
        say("%u processes go on running, and are still being traced", totals->living);
    if (totals->traces > 0)
        print_next_command(totals);
}
