#include "config/options.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"

static const char help[] =
    "Usage: defectd [OPTION]...\n"
    "Watch the grown defects of every SAS, SCSI and SATA hard disk.\n"
    "\n"
    "Settings:\n"
    "  --config FILE        read the settings from FILE and FILE.d/*.conf\n"
    "                       (default " CONFIG_FILE ")\n"
    "  --check-config       check the settings, print them, and exit\n"
    "  --interval DURATION  poll each disk this often (default 15m)\n"
    "  --listen ADDR        serve HTTP on ADDR (default :19633), or not at all with\n"
    "                       'none'; --web.listen-address means the same\n"
    "  --state-dir DIR      keep each disk's history in DIR\n"
    "                       (default " STATE_DIR ")\n"
    "  --runtime-dir DIR    create the sockets that defectctl connects to in DIR\n"
    "  --log-target TARGET  log to 'journal' or 'stderr' (default 'auto')\n"
    "\n"
    "Other ways to run:\n"
    "  --once               poll each disk once, print the metrics, and exit\n"
    "  --demo[=SCENARIO]    watch simulated disks instead of real ones, and serve\n"
    "                       HTTP on the loopback address\n"
    "  --capture FILE       record one poll of each disk in FILE, for a bug report,\n"
    "                       and exit; serial numbers and WWNs are replaced\n"
    "  --replay FILE        watch the disks that --capture recorded in FILE\n"
    "  --help               print this text\n"
    "  --version            print the version\n"
    "\n"
    "SIGHUP reloads the settings, and SIGUSR1 polls the disks now. See defectd(8).\n";

static _Noreturn void usage_error(const char *problem, const char *subject) {
    if (problem)
        log_line(LOG_ERR, "defectd: %s%s", problem, subject);
    fputs("Try 'defectd --help'.\n", stderr);
    exit(EXIT_USAGE);
}

static LogTarget parse_log_target(const char *name) {
    static const char *const names[] = {"auto", "journal", "stderr"};
    int target = text_lookup(name, names, COUNT_OF(names));
    if (target < 0)
        usage_error("--log-target must be auto, journal or stderr, not ", name);
    return (LogTarget)target;
}

static void take_option(Options *options, int option) {
    switch (option) {
    case 'c':
        options->config_path = optarg;
        break;
    case 'n':
        options->check_config = true;
        break;
    case 'l':
        options->listen = optarg;
        break;
    case 's':
        options->state_dir = optarg;
        break;
    case 'r':
        options->runtime_dir = optarg;
        break;
    case 'i':
        options->interval = optarg;
        break;
    case '1':
        options->once = true;
        break;
    case 'd':
        options->scenario = optarg ? optarg : "shelf";
        break;
    case 'C':
        options->capture = optarg;
        options->once = true;
        break;
    case 'R':
        options->replay = optarg;
        break;
    case 't':
        options->log_target = parse_log_target(optarg);
        break;
    case 'h':
        fputs(help, stdout);
        exit(EXIT_SUCCESS);
    case 'V':
        puts("defectd " PACKAGE_VERSION);
        exit(EXIT_SUCCESS);
    default:
        usage_error(NULL, NULL);
    }
}

/* Returns the directory that systemd names in an environment variable, or `otherwise`. The variable
 * may have been inherited from another unit, so it is used only if it names one directory, with
 * "defectd" in its last component. */
static const char *directory_from_unit(const char *variable, const char *otherwise) {
    const char *path = getenv(variable);
    return path && !strchr(path, ':') && strstr(basename(path), "defectd") ? path : otherwise;
}

Options options_parse(int argc, char **argv) {
    static const struct option known[] = {
        {"config", required_argument, NULL, 'c'},
        {"check-config", no_argument, NULL, 'n'},
        {"listen", required_argument, NULL, 'l'},
        {"web.listen-address", required_argument, NULL, 'l'},
        {"state-dir", required_argument, NULL, 's'},
        {"runtime-dir", required_argument, NULL, 'r'},
        {"interval", required_argument, NULL, 'i'},
        {"once", no_argument, NULL, '1'},
        {"demo", optional_argument, NULL, 'd'},
        {"capture", required_argument, NULL, 'C'},
        {"replay", required_argument, NULL, 'R'},
        {"log-target", required_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    Options options = {0};
    for (int option = 0; (option = getopt_long(argc, argv, "+h", known, NULL)) != -1;) {
        /* getopt takes only --demo=FILE. Accept --demo FILE too. */
        if (option == 'd' && !optarg && optind < argc && argv[optind][0] != '-')
            optarg = argv[optind++];
        take_option(&options, option);
    }
    if (optind < argc)
        usage_error("unexpected argument: ", argv[optind]);
    if (options.scenario && options.replay)
        usage_error("--demo and --replay cannot be combined", "");
    if (options.capture && options.state_dir)
        usage_error("--capture and --state-dir cannot be combined: a capture keeps no state", "");
    if (!options.runtime_dir)
        options.runtime_dir = directory_from_unit("RUNTIME_DIRECTORY", NULL);
    return options;
}

static int apply_flag(Config *config, const char *key, const char *value, Error *error) {
    Error cause;
    int r = value ? config_set(config, "daemon", key, value, &cause) : 0;
    return r < 0 ? error_set(error, r, "on the command line: %.400s", cause.text) : 0;
}

int options_configure(const Options *options, Config *config, Error *error) {
    bool simulated = options_simulated(options);
    config_init(config);
    int r = 0;
    if (options->config_path)
        r = config_read(config, options->config_path, true, error);
    else if (!simulated)
        r = config_read(config, CONFIG_FILE, false, error);
    if (r < 0)
        return r;

    /* A simulation ignores the file's state directory, and listens on loopback even if the file
     * names another address. Only flags, which are applied last, can override that. */
    if (simulated || options->capture) {
        free(config->state_dir);
        config->state_dir = NULL;
    } else if (!config->state_dir) {
        config->state_dir = xstrdup(directory_from_unit("STATE_DIRECTORY", STATE_DIR));
    }
    if (options->capture)
        words_free(&config->command);
    if (!config->listen)
        config->listen = xstrdup(":19633");
    const char *port = strrchr(config->listen, ':');
    if (simulated && strcasecmp(config->listen, "none") != 0 &&
        strncmp(config->listen, "127.", 4) != 0 && strncmp(config->listen, "[::1]", 5) != 0) {
        AUTO_FREE char *everywhere = config->listen;
        config->listen = xasprintf("127.0.0.1:%s", port ? port + 1 : everywhere);
    }
    if (!config->interval)
        config->interval = (simulated ? 10 : 15 * MINUTE) * USEC_PER_SECOND;

    if ((r = apply_flag(config, "listen", options->listen, error)) < 0 ||
        (r = apply_flag(config, "state_dir", options->state_dir, error)) < 0)
        return r;
    return apply_flag(config, "interval", options->interval, error);
}
