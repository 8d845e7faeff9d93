/* Writes 50,000 doubles as BYTES jobs before it reads any, and expects them back. */
#include <stdint.h>
#include <stdio.h>

int main(void) {
    uint32_t size = sizeof(double);
    double value;
    for (value = 0; value < 50000; value++) {
        fwrite(&size, sizeof size, 1, stdout);
        fwrite(&value, size, 1, stdout);
    }
    fflush(stdout);
    for (int job = 0; job < 50000; job++) {
        if (fread(&size, sizeof size, 1, stdin) != 1 || size != sizeof value) return 1;
        if (fread(&value, size, 1, stdin) != 1 || value != job) return 1;
    }
    fputs("all back\n", stderr);
    return 0;
}
