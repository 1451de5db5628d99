/* drive MODEL SOURCE [KEY=VALUE]...: polls a switch twenty times a second, as a motor loop would. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "mi_switch.h"

int main(int argc, char **argv) {
    if (argc < 3) return 2;
    MiSwitch *rider = mi_start(argv[1], argv[2], (const char *const *)argv + 3);
    bool ok = rider && mi_arm(rider);
    for (MiReading now; ok && (now = mi_latest(rider), strcmp(now.status, "ended")); usleep(50000))
        printf("%s %.2f\n", now.drive_state, now.speed);
    ok = ok && mi_stop(rider);
    if (!ok) fprintf(stderr, "%s\n", mi_last_error());
    mi_free(rider);
    return !ok;
}
