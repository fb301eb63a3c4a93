package dev.enlist.test;

import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * A real PostgreSQL server. An embedded one listens on loopback only, keeps its data in a temporary directory, and is
 * stopped and deleted when it is closed or the JVM exits. Needs no JUnit. Methods block.
 *
 * <p>Embedded defaults: {@code fsync=off}, {@code synchronous_commit=on}, {@code max_connections=300}, {@code
 * max_prepared_transactions=100}, {@code deadlock_timeout=100ms}, {@code wal_keep_size=256MB}, {@code timezone=UTC}.
 */
public final class PostgresServer implements AutoCloseable {

    /** Set by Enlist's own build alone. In a reused session, {@code RESET search_path} would leave the test's schema. */
    private static final boolean REUSES_HELPERS = Boolean.getBoolean("enlist.internal.reuseHelpers");

    private static @Nullable PostgresServer sharedServer;

    private final Address address;
    private final @Nullable Cluster cluster;
    private final @Nullable PostgresServer primary;
    private final boolean shared;
    private final AtomicInteger openDatabases = new AtomicInteger();
    private final Deque<Session> idleMonitors = new ConcurrentLinkedDeque<>();
    private final Deque<Session> idleHelpers = new ConcurrentLinkedDeque<>();

    private PostgresServer(
            Address address, @Nullable Cluster cluster, @Nullable PostgresServer primary, boolean shared) {
        this.address = address;
        this.cluster = cluster;
        this.primary = primary;
        this.shared = shared;
    }

    /**
     * Returns this JVM's one shared server: the one in the environment variable {@code ENLIST_R2DBC_URL}, or else an
     * embedded one, started by the first call. Closing it does nothing.
     */
    public static synchronized PostgresServer shared() {
        if (sharedServer == null) {
            String url = System.getenv(Address.VARIABLE);
            sharedServer = url == null || url.isBlank() ? builder().start(true) : external(url);
        }
        return sharedServer;
    }

    static PostgresServer external(String url) {
        return new PostgresServer(Address.external(url), null, null, true);
    }

    /** Begins to describe a server of the caller's own, which is always embedded. */
    public static Builder builder() {
        return new Builder();
    }

    /** Returns the host to connect to. */
    public String host() {
        return address.host();
    }

    /** Returns the port, which stays the same across restarts. */
    public int port() {
        return address.port();
    }

    /** Returns an R2DBC URL with the login and without a pool. */
    public String r2dbcUrl() {
        return address.url();
    }

    /** Returns a JDBC URL with the login. */
    public String jdbcUrl() {
        return address.jdbcUrl();
    }

    /** Tells whether this JVM runs the server. Only then can it be stopped, killed or copied. */
    public boolean isEmbedded() {
        return cluster != null;
    }

    /** Creates an empty schema for one test. The caller closes it. */
    public TestDatabase newDatabase() {
        return TestDatabase.create(this);
    }

    /** Shuts down cleanly, ending every session, and keeps the data. Does nothing if already stopped. */
    public void stop() {
        embedded().stop();
    }

    /** Stops as in a crash: no checkpoint and no error for clients. The next start recovers from the log. */
    public void kill() {
        embedded().kill();
    }

    /** Starts again on the same port and data, and returns once it takes connections. Does nothing if running. */
    public void start() {
        embedded().start();
    }

    /** Stops, then starts. */
    public void restart() {
        stop();
        start();
    }

    /**
     * Starts an asynchronous streaming standby with the same settings, and returns once it streams. This server is
     * restarted to copy its files, so call this before opening connections. The caller closes the standby.
     */
    public PostgresServer standby() {
        Cluster copy = embedded().standby();
        PostgresServer standby = new PostgresServer(copy.address(), copy, this, false);
        standby.await("the standby to stream", "select status = 'streaming' from pg_stat_wal_receiver");
        return standby;
    }

    /** On a standby, waits until it has replayed all that its primary had committed when this was called. */
    public void awaitReplay() {
        String position;
        try (Session session = primary().session()) {
            position = session.list("select pg_current_wal_flush_lsn()::text", String.class)
                    .get(0);
        }
        await("the standby to replay " + position, "select pg_last_wal_replay_lsn() >= '" + position + "'");
    }

    /** On a standby, stops applying changes, so that it falls behind. It goes on receiving them. */
    public void pauseReplay() {
        onStandby("select pg_wal_replay_pause()");
        await("replay to pause", "select pg_get_wal_replay_pause_state() = 'paused'");
    }

    /** On a standby, applies changes again. */
    public void resumeReplay() {
        onStandby("select pg_wal_replay_resume()");
    }

    /** Turns a standby into a primary, and returns once it takes writes. The old primary is left as it is. */
    public void promote() {
        onStandby("select pg_promote(false)");
        await("the promotion", "select not pg_is_in_recovery()");
    }

    /** Stops the server and deletes its data, unless it is the shared one. */
    @Override
    public void close() {
        if (!shared) {
            embedded().close();
        }
    }

    Address address() {
        return address;
    }

    AtomicInteger openDatabases() {
        return openDatabases;
    }

    /** A session that watches one database at a time. A new one costs more than most tests do, so they are reused. */
    Session borrowMonitor() {
        Session idle = idleMonitors.poll();
        return idle != null ? idle : new Session(address.url(), "enlist_monitor");
    }

    /** The session for a test's own statements. */
    Session borrowHelper(String schema) {
        if (!REUSES_HELPERS) {
            return new Session(address.in(schema).url(), schema + "_helper");
        }
        Session idle = idleHelpers.poll();
        return (idle != null ? idle : new Session(address.url(), "enlist_idle")).enter(schema, schema + "_helper");
    }

    void giveBackHelper(Session helper) {
        if (REUSES_HELPERS) {
            helper.leave();
            idleHelpers.push(helper);
        } else {
            helper.close();
        }
    }

    void giveBack(Session monitor) {
        idleMonitors.push(monitor);
    }

    boolean isStopped() {
        return cluster != null && !cluster.isRunning();
    }

    private void onStandby(String sql) {
        primary();
        try (Session session = session()) {
            session.execute(sql);
        }
    }

    private void await(String description, String condition) {
        try (Session session = session()) {
            Await.until(description, () -> session.isTrue(condition));
        }
    }

    private Session session() {
        return new Session(address.url(), "enlist_control");
    }

    private PostgresServer primary() {
        if (primary == null) {
            throw new IllegalStateException("This server is not a standby. Call this on the result of standby().");
        }
        return primary;
    }

    private Cluster embedded() {
        if (cluster == null) {
            throw new IllegalStateException("The server in " + Address.VARIABLE + " is not controlled by this JVM."
                    + " Start one of the test's own with PostgresServer.builder().start().");
        }
        return cluster;
    }

    /** The options of an embedded server. */
    public static final class Builder {

        private final Map<String, String> settings = new LinkedHashMap<>(Map.of(
                "fsync", "off",
                // Off, a crash would lose transactions that had been reported as committed.
                "synchronous_commit", "on",
                "max_connections", "300",
                "max_prepared_transactions", "100",
                "deadlock_timeout", "100ms",
                "timezone", "UTC",
                "wal_keep_size", "256MB"));
        private @Nullable String password;
        private boolean tls;

        private Builder() {}

        /** Sets a server parameter, as in postgresql.conf but without quotes. The address cannot be set. */
        public Builder setting(String name, String value) {
            String key = name.toLowerCase(Locale.ROOT);
            if (key.matches("port|listen_addresses|unix_socket_directories")) {
                throw new IllegalArgumentException("Cannot set " + name
                        + ": an embedded server listens on a free loopback port. Read it with port().");
            }
            settings.put(key, Objects.requireNonNull(value, "value"));
            return this;
        }

        /** Requires a SCRAM-SHA-256 login as {@code postgres} with this password. The server's URLs carry it. */
        public Builder scram(String password) {
            if (password.isEmpty()) {
                throw new IllegalArgumentException("PostgreSQL takes no empty password. Give one, or omit scram().");
            }
            this.password = password;
            return this;
        }

        /** Requires TLS, with a certificate made for this server. The server's URLs verify it in full. */
        public Builder tls() {
            tls = true;
            return this;
        }

        /** Starts a new server, and returns once it takes connections. The caller closes it. */
        public PostgresServer start() {
            return start(false);
        }

        private PostgresServer start(boolean shared) {
            Cluster cluster = Cluster.create(settings, password, tls);
            return new PostgresServer(cluster.address(), cluster, null, shared);
        }
    }
}
