#include "tracer/command/tally.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer/command/executable.h"
#include "tracer/common/text.h"

static void look_for_own_allocator(struct tally *tally, const struct report *report)
{
    if (tally->explained || tally->ignoring_reason ||
        report->flags & (REPORT_ALLOCATED | REPORT_FORKED | REPORT_GAVE_UP))
        return;
    tally->ignoring_reason = why_preload_is_ignored(report->executable);
    snprintf(tally->ignoring_program, sizeof tally->ignoring_program, "%s", report->program);
}

void tally_add(struct tally *tally, const struct report *report)
{
    if (report->pid == tally->pid && report->start_ns >= tally->last_image.start_ns)
        tally->last_image = *report;
    if (report->kind == REPORT_STARTED)
        return;
    look_for_own_allocator(tally, report);
    tally->living += report->kind == REPORT_LIVES_ON;
    tally->incomplete += (report->flags & REPORT_GAVE_UP) != 0;
    if (*report->failure)
        snprintf(tally->failure, sizeof tally->failure, "%s", report->failure);
    if (!*report->trace)
        return;
    if (tally->traces++ == 0 || report->peak_bytes > tally->largest.peak_bytes)
        tally->largest = *report;
    tally->bad_frees += report->bad_frees;
    tally->lost_bytes += report->lost_bytes;
}

/* The usual ways to stop a program need no comment. */
static void print_ending(const struct tally *tally, int wait_status)
{
    int signal = WIFSIGNALED(wait_status) ? WTERMSIG(wait_status) : 0;
    if (signal == SIGINT && isatty(STDERR_FILENO))
        fputc('\n', stderr); /* after the terminal's "^C" */
    if (signal != 0 && signal != SIGINT && signal != SIGPIPE)
        say("%s was ended by signal %d (%s)", tally->command, signal, strsignal(signal));
}

static void print_what_was_missed(const struct tally *tally)
{
    const struct report *last = &tally->last_image;
    if (tally->ignoring_reason)
        say("%s %s", tally->ignoring_program, tally->ignoring_reason);
    else if (tally->explained || tally->incomplete > 0)
        return;
    else if (last->pid == 0)
        say("%s was not traced: the tracer did not start in it", tally->command);
    else if (last->flags & REPORT_EXECED)
        say("%s became a program that probably ignores the preload (static, setuid, or with "
            "LD_PRELOAD unset): give that program to `bfm run` itself",
            last->program);
    else if (!(last->flags & REPORT_ALLOCATED) && tally->largest.peak_bytes == 0)
        say("%s never called malloc: it allocates nothing, or has its own allocator",
            last->program);
}

static bool missed_its_scan(const struct report *report)
{
    uint32_t excuses = REPORT_SCANNED | REPORT_EXECED | REPORT_GAVE_UP;
    return report->kind == REPORT_FINISHED && report->flags & REPORT_WANTED_SCAN &&
           !(report->flags & excuses);
}

static void print_peak(const struct tally *tally)
{
    const struct report *largest = &tally->largest;
    const char *about = largest->flags & REPORT_ESTIMATED && largest->peak_bytes ? "about " : "";
    char among[48] = "";
    if (tally->traces > 1)
        snprintf(among, sizeof among, ", the largest of %u traces", tally->traces);
    say("%s (pid %d%s): heap peak %s%s at %s, %s held %s", largest->program, largest->pid, among,
        about, format_bytes(largest->peak_bytes).text, format_duration(largest->peak_after_ns).text,
        format_bytes(largest->end_bytes).text,
        largest->kind == REPORT_LIVES_ON ? "now" : "at the end");
    if (largest->flags & REPORT_SCANNED || tally->lost_bytes > 0)
        say("the scan found %s lost",
            tally->lost_bytes ? format_bytes(tally->lost_bytes).text : "nothing");
    if (missed_its_scan(largest))
        say("%s could not be scanned: that takes an end by exit, /proc, and some spare memory and "
            "descriptors",
            largest->program);
    if (tally->bad_frees > 0)
        say("double or invalid frees: %" PRIu64, tally->bad_frees);
}

/* A single trace is named itself, since the directory may hold those of earlier runs. */
static void print_next_command(const struct tally *tally)
{
    const char *file = strrchr(tally->largest.trace, '/');
    size_t length = strlen(tally->output);
    while (length > 1 && tally->output[length - 1] == '/')
        length--;
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s%.*s%s", tally->output[0] == '-' ? "./" : "", (int)length,
             tally->output, tally->traces == 1 && file ? file : "");
    say("next: %s %s %s", quote_for_shell(program_invocation_name).text,
        tally->lost_bytes > 0 ? "leaks" : "summary", quote_for_shell(path).text);
}

void tally_print(const struct tally *tally, int wait_status)
{
    print_ending(tally, wait_status);
    print_what_was_missed(tally);
    if (*tally->failure)
        say("%s", tally->failure);
    if (tally->traces > 0)
        print_peak(tally);
    if (tally->incomplete == 1)
        say("1 process was not recorded to its end");
    else if (tally->incomplete > 1)
        say("%u processes were not recorded to their end", tally->incomplete);
    if (tally->living == 1)
        say("1 process goes on running, and is still being traced");
    else if (tally->living > 1)
        say("%u processes go on running, and are still being traced", tally->living);
    if (tally->traces > 0)
        print_next_command(tally);
}
