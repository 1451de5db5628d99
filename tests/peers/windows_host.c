/* windows_host MODEL RECORDING: checks what the C library lets a Windows program arm, and that stops reach it. */
#include <assert.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mi_switch.h"

static FILE *rows;

static bool is_in(MiSwitch *rider, const char *state) { return !strcmp(mi_latest(rider).drive_state, state); }

/* Pushes at most so many samples, and says whether the chair came to this state. */
static bool reaches(MiSwitch *rider, const char *state, int samples) {
    double time_s, uv[4];
    while (samples-- && fscanf(rows, "%lf,%lf,%lf,%lf,%lf", &time_s, uv, uv + 1, uv + 2, uv + 3) == 5) {
        assert(mi_push(rider, time_s, uv, 4, NULL));
        if (is_in(rider, state)) return true;
    }
    return false;
}

int main(int argc, char **argv) {
    assert(argc == 3 && (rows = fopen(argv[2], "r")) && fscanf(rows, "%*s") == 0);
    const char *refused[][4] = {{NULL}, {"bench_test=true"}, {"bench_test=true", "fast=true", "output=udp:127.0.0.1:9000"}};
    for (int at = 0; at < 3; at++) {
        MiSwitch *rider = mi_start_pushed(argv[1], 250, refused[at]);
        assert(rider && !mi_arm(rider) && !mi_rearm(rider) && strstr(mi_last_error(), "from Windows"));
        mi_free(rider);
    }

    MiSwitch *rider = mi_start_pushed(argv[1], 250, (const char *[]){"bench_test=true", "fast=true", NULL});
    assert(rider && mi_arm(rider) && reaches(rider, "moving", INT_MAX));
    assert(system("mi-core disarm") == 0 && reaches(rider, "disarmed", 25));
    assert(mi_arm(rider) && reaches(rider, "moving", INT_MAX));
    assert(system("mi-core stop") == 0 && is_in(rider, "emergency-stop") && !mi_arm(rider));
    assert(mi_rearm(rider) && mi_stop(rider));
    mi_free(rider);
}
