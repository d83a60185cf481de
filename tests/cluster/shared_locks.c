/* With LD_PRELOAD, flock takes a lock on the whole byte range, as it does on NFS and Lustre.
   It then conflicts with a lock from fcntl, even one of the same process. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <sys/file.h>

int flock(int descriptor, int operation) {
    struct flock range = {
        .l_type = operation & LOCK_UN ? F_UNLCK : operation & LOCK_EX ? F_WRLCK : F_RDLCK,
    };
    return fcntl(descriptor, operation & LOCK_NB ? F_OFD_SETLK : F_OFD_SETLKW, &range);
}
