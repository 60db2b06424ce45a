#include <ctype.h>
#include <getopt.h>
#include <stdio.h>
#include <strings.h>

#include "commands.h"
#include "verdict.h"

#define EXIT_USAGE 2

static const char help[] =
    "Usage: defectctl [OPTION]... [COMMAND [DISK]]\n"
    "Show what defectd knows about this machine's disks.\n"
    "\n"
    "Commands:\n"
    "  status [DISK]   list the disks, worst first (the default)\n"
    "  show DISK       show what to do about a disk, its figures and its defect map\n"
    "  defects DISK    list the grown defects, and when each was first seen\n"
    "  events [DISK]   list what has happened, oldest first\n"
    "  check [DISK]    print one line for a monitoring system; exit with 0 to 3\n"
    "  names           list every name that can be given as DISK\n"
    "\n"
    "Commands for root:\n"
    "  ack DISK        silence the disk's current alerts until it gets worse\n"
    "  unack DISK      undo ack\n"
    "  poll [DISK]     read the disks now, without waking any, and show the result\n"
    "  locate DISK     turn on the light of its bay; 'locate DISK off' turns it off\n"
    "  forget DISK     archive the history of a disk that is gone\n"
    "  test-alert      log a test alert, and run the alert command for it\n"
    "\n"
    "Options:\n"
    "  --json              print JSON\n"
    "  --csv               defects, events: print CSV\n"
    "  --all               status, poll: list every disk, however short the screen\n"
    "                      events: print the full text, with its advice\n"
    "  --pending           defects: list unreadable blocks that await reassignment\n"
    "  --factory           defects: list the factory defects\n"
    "  --recovered         defects: list weak spots from the background scan\n"
    "  --demo              ask your running 'defectd --demo', not the service\n"
    "  --runtime-dir DIR   ask the defectd whose sockets are in DIR\n"
    "  --timeout DURATION  how long to wait for an answer (default 8s), and for\n"
    "                      poll and test-alert to finish (default 3m)\n"
    "  --help              print this text\n"
    "  --version           print the version\n"
    "\n"
    "DISK is an id, a serial, a node (sdc) or a slot (slot2), in any letter case.\n"
    "See defectctl(1).\n";

enum {
    TAKES_DISK = 1,
    NEEDS_DISK = 2,
    TAKES_CSV = 4,
    TAKES_LIST = 8,
    CHANGES = 16,
    TAKES_OFF = 32,
    TAKES_ALL = 64,
};

typedef struct {
    const char *name;
    int (*run)(Invocation *invocation);
    unsigned traits;
} Command;

static const Command commands[] = {
    {"status", command_status, TAKES_DISK | TAKES_ALL},
    {"show", command_show, NEEDS_DISK},
    {"defects", command_defects, NEEDS_DISK | TAKES_CSV | TAKES_LIST},
    {"events", command_events, TAKES_DISK | TAKES_CSV | TAKES_ALL},
    {"check", command_check, TAKES_DISK},
    {"names", command_names, 0},
    {"ack", command_ack, NEEDS_DISK | CHANGES},
    {"unack", command_unack, NEEDS_DISK | CHANGES},
    {"poll", command_poll, TAKES_DISK | TAKES_ALL | CHANGES},
    {"locate", command_locate, NEEDS_DISK | TAKES_OFF},
    {"forget", command_forget, NEEDS_DISK | CHANGES},
    {"test-alert", command_test_alert, CHANGES},
};

static int report_misuse(const char *problem, const void *context) {
    (void)context;
    complain("%s", problem);
    fputs("Try 'defectctl --help'.\n", stderr);
    return EXIT_USAGE;
}

static void take_timeout(Invocation *invocation) {
    int64_t limit = 0;
    uint64_t seconds = 0;
    if (text_parse_uint(optarg, UINT32_MAX, &seconds) == 0)
        limit = (int64_t)seconds * USEC_PER_SECOND;
    else
        text_parse_duration(optarg, &limit);
    if (limit <= 0)
        fail("--timeout takes a duration such as 30s, not '%s'", optarg);
    invocation->client.patience = invocation->wait = limit;
}

static void take_option(Invocation *invocation, int option, const char *word) {
    switch (option) {
    case 'j':
    case 'c':
        if (invocation->output == (option == 'j' ? OUTPUT_CSV : OUTPUT_JSON))
            fail("--json and --csv cannot be combined");
        invocation->output = option == 'j' ? OUTPUT_JSON : OUTPUT_CSV;
        break;
    case 'p':
    case 'f':
    case 'w':
        if (invocation->list)
            fail("give only one of --pending, --factory and --recovered");
        invocation->list = option == 'p' ? "pending" : option == 'f' ? "factory" : "recovered";
        break;
    case 'a':
        invocation->all = true;
        break;
    case 'd':
        invocation->client.demo = true;
        break;
    case 'r':
        if (!*optarg)
            fail("--runtime-dir needs a value");
        invocation->client.runtime_dir = optarg;
        break;
    case 't':
        take_timeout(invocation);
        break;
    case 'h':
        fputs(help, stdout);
        exit(EXIT_SUCCESS);
    case 'V':
        puts("defectctl " PACKAGE_VERSION);
        exit(EXIT_SUCCESS);
    case ':':
        fail("%s needs a value", word);
    default:
        fail("unknown option %s", word);
    }
}

static void parse_options(Invocation *invocation, int argc, char **argv) {
    static const struct option known[] = {
        {"json", no_argument, NULL, 'j'},          {"csv", no_argument, NULL, 'c'},
        {"pending", no_argument, NULL, 'p'},       {"factory", no_argument, NULL, 'f'},
        {"demo", no_argument, NULL, 'd'},          {"runtime-dir", required_argument, NULL, 'r'},
        {"timeout", required_argument, NULL, 't'}, {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},       {"recovered", no_argument, NULL, 'w'},
        {"all", no_argument, NULL, 'a'},           {0},
    };
    for (int option = 0; (option = getopt_long_only(argc, argv, ":", known, NULL)) != -1;)
        take_option(invocation, option, argv[optind - 1]);
    if (invocation->client.demo && invocation->client.runtime_dir)
        fail("--demo and --runtime-dir cannot be combined");
}

static const Command *find_command(const char *name) {
    const char *names[COUNT_OF(commands)];
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        names[i] = commands[i].name;
    int index = text_lookup(name, names, COUNT_OF(names));
    if (index >= 0)
        return &commands[index];
    const char *closest = text_closest(name, names, COUNT_OF(names));
    if (closest)
        fail("unknown command '%s'; did you mean %s?", name, closest);
    fail("unknown command '%s'; if that is a disk, run: defectctl show %s", name, name);
}

static const Command *parse_command(Invocation *invocation, char **words) {
    const Command *command = find_command(*words ? *words++ : "status");
    if (*words && command->traits & (TAKES_DISK | NEEDS_DISK))
        invocation->disk = *words++;
    /* Accept "slot 2" as two arguments, because that is how defectctl prints it. */
    static char slot[64];
    if (invocation->disk && strcasecmp(invocation->disk, "slot") == 0 && *words &&
        isdigit((unsigned char)**words)) {
        snprintf(slot, sizeof(slot), "%s %s", invocation->disk, *words++);
        invocation->disk = slot;
    }
    if (*words && command->traits & TAKES_OFF) {
        invocation->off = strcasecmp(*words, "off") == 0;
        words += invocation->off || strcasecmp(*words, "on") == 0;
    }
    if (*words)
        fail("unexpected argument '%s'", *words);
    if (command->traits & NEEDS_DISK && !invocation->disk)
        fail("%s needs a disk: an id, a serial, a node or a slot", command->name);
    if (invocation->output == OUTPUT_CSV && !(command->traits & TAKES_CSV))
        fail("%s does not take --csv", command->name);
    if (invocation->all && !(command->traits & TAKES_ALL))
        fail("%s does not take --all", command->name);
    if (invocation->list && !(command->traits & TAKES_LIST))
        fail("%s does not take --%s", command->name, invocation->list);
    invocation->list = invocation->list ? invocation->list : "grown";
    invocation->client.changes = command->traits & CHANGES;
    return command;
}

int main(int argc, char **argv) {
    /* The default timeout is below the 10 seconds that monitoring systems usually give a plugin. */
    static Invocation invocation = {.client.patience = 8 * USEC_PER_SECOND,
                                    .wait = 3 * MINUTE * USEC_PER_SECOND};
    screen_open();
    /* A usage error normally exits with 2, which a monitoring system would read as "critical". So
     * `check` has to be recognised before the options are parsed. */
    bool plugin = text_lookup("check", (const char *const *)argv, (size_t)argc) > 0;
    fail_through(plugin ? check_report_failure : report_misuse, &invocation);
    parse_options(&invocation, argc, argv);
    const Command *command = parse_command(&invocation, argv + optind);

    plugin = command->run == command_check;
    fail_through(plugin ? check_report_failure : NULL, &invocation);
    invocation.client.insist_on_service = plugin;
    int status = command->run(&invocation);
    if (!screen_close())
        return plugin ? URGENCY_UNKNOWN : EXIT_FAILURE;
    return status;
}
