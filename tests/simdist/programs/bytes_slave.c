/* Answers a BYTES job with its bytes reversed. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    uint32_t size;
    while (fread(&size, sizeof size, 1, stdin) == 1) {
        unsigned char *job = malloc(size + 1);
        if (fread(job, 1, size, stdin) != size) return 1;
        fwrite(&size, sizeof size, 1, stdout);
        while (size) putchar_unlocked(job[--size]);
        fflush(stdout);
        free(job);
    }
    return 0;
}
