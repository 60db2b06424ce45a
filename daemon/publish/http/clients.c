#include "publish/http/clients.h"

#include <errno.h>
#include <netinet/in.h>
#include <pthread.h>
#include <sys/queue.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/text.h"

/* A client has this long to send a whole request, and as long again to receive the whole answer.
 * libmicrohttpd's own timeout restarts with every byte, so it never catches a very slow client. */
#define PATIENCE (20 * USEC_PER_SECOND)
#define HELD_MAX ((size_t)32 << 20)
#define SMALL_BODY ((size_t)64 << 10) /* Smaller answers do not count towards HELD_MAX. */
#define REST_MAX (USEC_PER_SECOND / 4)
#define RETRY_REST (USEC_PER_SECOND / 50)
#define AT_ONCE 1 /* A time long past. 0 would disarm the timer. */

struct Client {
    LIST_ENTRY(Client) link;
    Clients *clients;
    struct MHD_Connection *connection;
    int fd;
    struct in6_addr address; /* The address is zero for a Unix socket. */
    int64_t deadline;
    bool cut;      /* The socket is shut down, but libmicrohttpd has not closed it yet. */
    void *job;     /* The job that waits for its turn, or NULL. */
    uint64_t turn; /* The lowest turn goes first. An address has one job in each turn. */
    size_t held;   /* The size of an answer that has not been sent yet. */
};

struct Clients {
    pthread_mutex_t lock;
    LIST_HEAD(, Client) all;
    pthread_t thread;
    int timer; /* The thread sleeps on this timerfd alone. */
    int64_t wake_at;
    uint64_t turn;
    bool stopping;
    bool (*work)(void *job);
};

static void wake_at(Clients *clients, int64_t when) {
    struct itimerspec timer = {0};
    if (when != NEVER)
        timer.it_value = (struct timespec){when / USEC_PER_SECOND, when % USEC_PER_SECOND * 1000};
    timerfd_settime(clients->timer, TFD_TIMER_ABSTIME, &timer, NULL);
    clients->wake_at = when;
}

static bool same_address(const Client *a, const Client *b) {
    return IN6_ARE_ADDR_EQUAL(&a->address, &b->address);
}

static void drop_job(Client *client) {
    if (client->job)
        MHD_resume_connection(client->connection);
    client->job = NULL;
}

/* The descriptor cannot have been reused, because libmicrohttpd reports a close before it closes
 * the socket. Lingering is turned off so that the kernel discards what the client never read. */
static void cut(Client *client) {
    setsockopt(client->fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    shutdown(client->fd, SHUT_RDWR);
    client->cut = true;
    drop_job(client);
}

static size_t weigh_connection(const Client *client) {
    return !client->cut;
}

static size_t weigh_body(const Client *client) {
    return client->cut ? 0 : client->held;
}

/* If all connections together weigh more than `limit`, cuts one and returns true. It picks the
 * address that weighs most, and there the connection with the earliest deadline. */
static bool shed_one(const Client *spared, size_t (*weigh)(const Client *), size_t limit) {
    Client *client;
    size_t total = 0;
    LIST_FOREACH (client, &spared->clients->all, link)
        total += weigh(client);
    if (total <= limit)
        return false;

    Client *victim = NULL;
    size_t heaviest = 0;
    LIST_FOREACH (client, &spared->clients->all, link) {
        if (client == spared || weigh(client) == 0)
            continue;
        size_t weight = 0;
        const Client *other;
        LIST_FOREACH (other, &spared->clients->all, link)
            weight += same_address(client, other) ? weigh(other) : 0;
        if (!victim || weight > heaviest ||
            (weight == heaviest && client->deadline < victim->deadline)) {
            victim = client;
            heaviest = weight;
        }
    }
    if (victim)
        cut(victim);
    return victim;
}

/* Cuts the connections that are past their deadline, and sets the timer for the next deadline.
 * Returns the client whose job is next, or NULL. */
static Client *review(Clients *clients) {
    int64_t now = clock_monotonic();
    int64_t earliest = NEVER;
    Client *next = NULL;
    Client *client;
    LIST_FOREACH (client, &clients->all, link) {
        if (!client->cut && client->deadline <= now)
            cut(client);
        if (!client->cut)
            earliest = MIN(earliest, client->deadline);
        if (client->job && (!next || client->turn <= next->turn))
            next = client;
    }
    wake_at(clients, earliest);
    return next;
}

/* Does the client's job, and then rests for as long as that took. The rest leaves the processor and
 * the fleet's lock to polls and scrapes. */
static void serve(Clients *clients, Client *client) {
    void *job = client->job;
    client->job = NULL;
    clients->turn = client->turn;
    pthread_mutex_unlock(&clients->lock);
    int64_t start = clock_monotonic();
    bool done = clients->work(job);
    if (done)
        MHD_resume_connection(client->connection);
    int64_t spent = clock_monotonic() - start;
    usleep((useconds_t)(done ? MIN(spent, REST_MAX) : RETRY_REST));
    pthread_mutex_lock(&clients->lock);
    if (done)
        return;
    /* The connection is still suspended, so the client cannot have been closed. */
    client->job = job;
    client->turn = clients->turn + 1;
    if (client->cut || clients->stopping)
        drop_job(client);
}

static void *run(void *argument) {
    Clients *clients = argument;
    pthread_setname_np(pthread_self(), "http-work");
    pthread_mutex_lock(&clients->lock);
    while (!clients->stopping) {
        Client *next = review(clients);
        if (next) {
            serve(clients, next);
            continue;
        }
        pthread_mutex_unlock(&clients->lock);
        uint64_t expirations;
        while (read(clients->timer, &expirations, sizeof(expirations)) < 0 && errno == EINTR)
            continue;
        pthread_mutex_lock(&clients->lock);
    }
    pthread_mutex_unlock(&clients->lock);
    return NULL;
}

int clients_new(bool (*work)(void *job), Clients **result) {
    int timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    if (timer < 0)
        return -errno;
    Clients *clients = xcalloc(1, sizeof(Clients));
    *clients = (Clients){
        .lock = PTHREAD_MUTEX_INITIALIZER, .timer = timer, .wake_at = NEVER, .work = work};
    int r = pthread_create(&clients->thread, NULL, run, clients);
    if (r == 0)
        *result = clients;
    else
        clients_free(clients);
    return -r;
}

void clients_stop(Clients *clients) {
    pthread_mutex_lock(&clients->lock);
    clients->stopping = true;
    Client *client;
    LIST_FOREACH (client, &clients->all, link)
        drop_job(client);
    wake_at(clients, AT_ONCE);
    pthread_mutex_unlock(&clients->lock);
    pthread_join(clients->thread, NULL);
}

void clients_free(Clients *clients) {
    if (clients)
        close(clients->timer);
    free(clients);
}

static struct in6_addr address_of(struct MHD_Connection *connection) {
    const struct sockaddr *peer =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;
    struct in6_addr address = {0};
    if (peer->sa_family == AF_INET6)
        address = ((const struct sockaddr_in6 *)peer)->sin6_addr;
    else if (peer->sa_family == AF_INET)
        address.s6_addr32[3] = ((const struct sockaddr_in *)peer)->sin_addr.s_addr;
    return address;
}

Client *client_open(Clients *clients, struct MHD_Connection *connection) {
    Client *client = xcalloc(1, sizeof(Client));
    *client = (Client){
        .clients = clients,
        .connection = connection,
        .fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
        .address = address_of(connection),
        .deadline = clock_monotonic() + PATIENCE};
    pthread_mutex_lock(&clients->lock);
    LIST_INSERT_HEAD(&clients->all, client, link);
    shed_one(client, weigh_connection, CLIENTS_MAX);
    if (client->deadline < clients->wake_at)
        wake_at(clients, client->deadline);
    pthread_mutex_unlock(&clients->lock);
    return client;
}

void client_close(Client *client) {
    Clients *clients = client->clients;
    pthread_mutex_lock(&clients->lock);
    LIST_REMOVE(client, link);
    if (LIST_EMPTY(&clients->all) && !clients->stopping)
        wake_at(clients, NEVER);
    pthread_mutex_unlock(&clients->lock);
    free(client);
}

void client_progress(Client *client) {
    pthread_mutex_lock(&client->clients->lock);
    client->deadline = clock_monotonic() + PATIENCE;
    client->held = 0;
    pthread_mutex_unlock(&client->clients->lock);
}

bool client_defer(Client *client, void *job) {
    Clients *clients = client->clients;
    pthread_mutex_lock(&clients->lock);
    bool accepted = !clients->stopping && !client->cut;
    if (accepted) {
        client->turn = clients->turn + 1;
        const Client *other;
        LIST_FOREACH (other, &clients->all, link)
            if (other->job && same_address(client, other))
                client->turn = MAX(client->turn, other->turn + 1);
        client->job = job;
        MHD_suspend_connection(client->connection);
        wake_at(clients, AT_ONCE);
    }
    pthread_mutex_unlock(&clients->lock);
    return accepted;
}

void client_hold(Client *client, size_t size) {
    if (size <= SMALL_BODY)
        return;
    pthread_mutex_lock(&client->clients->lock);
    client->held = size;
    while (shed_one(client, weigh_body, HELD_MAX))
        continue;
    pthread_mutex_unlock(&client->clients->lock);
}
