/* A libmodbus server on a socket or terminal that the tests have opened.
 *
 * Usage: server tcp|rtu-over-tcp|rtu FD. Each line on stdin, "TABLE ADDRESS VALUE" with TABLE one of
 * h, i, c and d, sets a value and is answered with an empty line. Every table has 300 addresses.
 */
#include <modbus/modbus.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { SIZE = 300, MOST = 32 };

static int obey(modbus_mapping_t *map) {
    char line[64], table;
    int address, value;
    if (!fgets(line, sizeof line, stdin) || sscanf(line, "%c %d %d", &table, &address, &value) != 3) return 0;
    if (table == 'h') map->tab_registers[address] = value;
    if (table == 'i') map->tab_input_registers[address] = value;
    if (table == 'c') map->tab_bits[address] = value;
    if (table == 'd') map->tab_input_bits[address] = value;
    puts("");
    return fflush(stdout) == 0;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    signal(SIGPIPE, SIG_IGN);
    int is_serial = !strcmp(argv[1], "rtu"), count = 2;
    modbus_t *server = strcmp(argv[1], "tcp") ? modbus_new_rtu("unused", 9600, 'N', 8, 1) : modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *map = modbus_mapping_new(SIZE, SIZE, SIZE, SIZE);
    struct pollfd watched[MOST] = {{0, POLLIN, 0}, {atoi(argv[2]), POLLIN, 0}};
    modbus_set_slave(server, 1);
    while (poll(watched, count, -1) > 0) {
        if (watched[0].revents && !obey(map)) return 0;
        for (int i = count - 1; i >= 1; i--) {
            if (!watched[i].revents) continue;
            if (i == 1 && !is_serial) {
                if (count < MOST) watched[count++] = (struct pollfd){accept(watched[1].fd, NULL, NULL), POLLIN, 0};
                continue;
            }
            uint8_t request[MODBUS_MAX_ADU_LENGTH];
            modbus_set_socket(server, watched[i].fd);
            int length = modbus_receive(server, request);
            if (length > 0) modbus_reply(server, request, length, map);
            if (length < 0 && !is_serial) {
                close(watched[i].fd);
                watched[i] = watched[--count];
            }
        }
    }
    return 1;
}
