package dev.enlist.test;

import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryOptions;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * An empty schema for one test, with pools that reach it and a check that the test left nothing behind. Every
 * connection made from it has the schema as its {@code search_path} and its {@code application_name}.
 *
 * <p>The SQL helpers and the waits block, so call them from the test's thread. They use connections outside every pool
 * and never pass through the relay. A wait fails with an {@link AssertionError} after 30 seconds.
 */
public final class TestDatabase implements AutoCloseable {

    private static final int DEFAULT_POOL_SIZE = 4;

    private final PostgresServer server;
    private final String schema;
    private final boolean ownsSchema;
    private final Address address;
    private final ConnectionFactory unpooled;
    private final Session session;
    private final Backends backends;
    private final List<ConnectionPool> pools = new CopyOnWriteArrayList<>();
    private final List<TestDatabase> views = new CopyOnWriteArrayList<>();
    private final AtomicBoolean closed = new AtomicBoolean();
    private volatile boolean counted = true;
    private @Nullable ConnectionPool defaultPool;
    private @Nullable TestDatabase ordinary;
    private volatile @Nullable Relay relay;

    private TestDatabase(PostgresServer server, String schema, boolean ownsSchema, Address address) {
        this.server = server;
        this.schema = schema;
        this.ownsSchema = ownsSchema;
        this.address = address;
        this.unpooled = ConnectionFactories.get(address.url());
        this.session = server.borrowHelper(schema);
        this.backends = new Backends(server, schema);
        server.openDatabases().incrementAndGet();
    }

    static TestDatabase create(PostgresServer server) {
        String schema = "test_" + UUID.randomUUID().toString().replace("-", "").substring(16);
        TestDatabase database =
                new TestDatabase(server, schema, true, server.address().in(schema));
        try {
            database.backends.session().execute("create schema " + schema);
        } catch (RuntimeException e) {
            server.openDatabases().decrementAndGet();
            database.backends.close();
            throw e;
        }
        return database;
    }

    /** Returns the same schema as seen on a standby of this server. It is checked and closed with this one. */
    public TestDatabase on(PostgresServer standby) {
        TestDatabase view =
                new TestDatabase(standby, schema, false, standby.address().in(schema));
        views.add(view);
        return view;
    }

    /**
     * Returns the same schema as reached through a proxy, such as PgBouncer. Its URLs, pools and relay lead to the
     * proxy, and its SQL helpers straight to the server. It is checked and closed with this one.
     *
     * @param r2dbcUrl without a pool, and ending in a query. It or the proxy must make {@link #schema()} the {@code
     *     search_path} and the {@code application_name}.
     */
    public TestDatabase through(String r2dbcUrl) {
        TestDatabase view = new TestDatabase(server, schema, false, new Address(r2dbcUrl));
        // It is the same database, and so does not count as another user of the server.
        view.counted = false;
        server.openDatabases().decrementAndGet();
        views.add(view);
        return view;
    }

    /**
     * Returns the same schema as an ordinary role sees it: the same view on every call. Row-level security applies to that
     * role, whereas a superuser ignores it. The view's URLs, pools and relay log in as the role, and its SQL helpers still
     * see every row. It is checked and closed with this one.
     *
     * <p>The role is named after the schema, with {@code _app} at the end. It may create objects in the schema, and use all
     * those that the helpers create there. It owns what it creates, so such a table needs {@code force row level security}.
     * An external server's user must be allowed to create roles.
     */
    public synchronized TestDatabase asOrdinaryRole() {
        TestDatabase view = ordinary;
        if (view == null) {
            OrdinaryRole role = OrdinaryRole.create(backends.session(), schema);
            view = through(address.as(role.name(), role.password()).url());
            view.ordinary = view;
            ordinary = view;
        }
        return view;
    }

    /** Returns the server that holds the schema. */
    public PostgresServer server() {
        return server;
    }

    /** Returns the schema's name, which needs no quotes. */
    public String schema() {
        return schema;
    }

    /** Returns an R2DBC URL for the schema, without a pool. It ends in a query, so append options with {@code &}. */
    public String r2dbcUrl() {
        return address.url();
    }

    /** Returns a JDBC URL for the schema. */
    public String jdbcUrl() {
        return address.jdbcUrl();
    }

    /** Returns the default pool, of 4 connections: the same one on every call. */
    public synchronized ConnectionPool pool() {
        if (defaultPool == null) {
            defaultPool = pool(DEFAULT_POOL_SIZE);
        }
        return defaultPool;
    }

    /** Returns a new pool, which opens up to this many connections as they are needed. */
    public ConnectionPool pool(int size) {
        return newPool(unpooled, size);
    }

    /** Returns the driver's own factory. Each subscription to its {@code create()} opens a connection. */
    public ConnectionFactory unpooled() {
        return unpooled;
    }

    /** Returns the relay in front of the server: the same one on every call, started by the first. */
    public synchronized Relay relay() {
        Relay current = relay;
        if (current == null) {
            current = Relay.to(address.host(), address.port());
            relay = current;
        }
        return current;
    }

    /** Returns a new pool, like {@link #pool(int)}, whose connections go through {@link #relay()}. */
    public ConnectionPool relayedPool(int size) {
        return newPool(
                ConnectionFactories.get(address.options()
                        .mutate()
                        .option(ConnectionFactoryOptions.HOST, Address.LOOPBACK)
                        .option(ConnectionFactoryOptions.PORT, relay().port())
                        .build()),
                size);
    }

    /** Adds a pool that the test made to those that are checked and closed, and returns it. */
    public ConnectionPool track(ConnectionPool pool) {
        if (!pools.contains(pool)) {
            pools.add(pool);
        }
        return pool;
    }

    private ConnectionPool newPool(ConnectionFactory factory, int size) {
        // No connection opens in the background, where it would disturb a count of round trips.
        return track(new ConnectionPool(ConnectionPoolConfiguration.builder(factory)
                .initialSize(0)
                .maxSize(size)
                .build()));
    }

    /** Runs each text in turn. The helpers share one session, so {@code begin} holds locks until {@code commit}. */
    public void execute(String... sql) {
        for (String text : sql) {
            session.execute(text);
        }
    }

    /** Returns the number in the first column of the query's only row. */
    public long queryLong(String sql) {
        List<Long> values = queryList(sql, Long.class);
        if (values.size() != 1 || values.get(0) == null) {
            throw new IllegalStateException("Expected one number but got "
                    + (values.size() == 1 ? "NULL" : values.size() + " rows") + " from \"" + sql
                    + "\". Use queryList for other results.");
        }
        return values.get(0);
    }

    /** Returns the first column of every row. SQL NULL is a null element. */
    public <T> List<T> queryList(String sql, Class<T> type) {
        return session.list(sql, type);
    }

    /** Waits until the condition holds. The description is for the failure message. */
    public void await(String description, BooleanSupplier condition) {
        Await.until(description, condition);
    }

    /** Waits until one of this database's connections is running SQL that contains the fragment, in any case. */
    public void awaitRunning(String sqlFragment) {
        await("a running statement that contains \"" + sqlFragment + "\"", () -> backends.isRunning(sqlFragment));
    }

    /** Waits until one of this database's connections is waiting for a lock. */
    public void awaitLockWait() {
        await("a statement that waits for a lock", backends::isWaitingForLock);
    }

    /** Has the server end all of this database's connections but the helpers', and returns how many there were. */
    public int terminateBackends() {
        return backends.terminate();
    }

    /**
     * Runs {@link CleanCheck} on every pool, and checks that the server has no open or prepared transaction of this
     * database's.
     *
     * <p>While other tests share the server, or it is external, a prepared transaction is noticed only if it touched
     * this schema.
     *
     * @throws AssertionError that says what is dirty
     */
    public void assertClean() {
        assertClean(CleanCheck.DEFAULT_GRACE);
    }

    /** Like {@link #assertClean()}, but gives work that is still ending this long in place of 2 seconds. */
    public void assertClean(Duration grace) {
        if (closed.get()) {
            return;
        }
        if (server.isStopped()) {
            CleanCheck.awaitSettled(pools, List::of, grace);
        } else {
            CleanCheck.check(pools, backends::dirt, grace);
        }
        views.forEach(view -> view.assertClean(grace));
    }

    void resumeRelay() {
        Relay current = relay;
        if (current != null) {
            current.delay(Duration.ZERO);
            current.resume();
        }
        views.forEach(TestDatabase::resumeRelay);
    }

    /** Closes the pools and the relay, ends whatever the test left running or prepared, and drops the schema. */
    @Override
    public void close() {
        if (!closed.compareAndSet(false, true)) {
            return;
        }
        try (backends) {
            views.forEach(TestDatabase::close);
            closeConnections();
            if (!server.isStopped()) {
                backends.terminate();
                if (ownsSchema) {
                    backends.rollBackPrepared();
                    backends.session().execute("drop schema if exists " + schema + " cascade");
                    OrdinaryRole.dropIfThere(backends.session(), schema);
                }
            }
        } finally {
            server.openDatabases().addAndGet(counted ? -1 : 0);
        }
    }

    private void closeConnections() {
        try {
            resumeRelay();
            // A pool fails to close only over a connection that is broken, which the server is about to end.
            pools.forEach(pool -> pool.disposeLater().onErrorComplete().block(Await.LIMIT));
        } finally {
            server.giveBackHelper(session);
            Relay current = relay;
            if (current != null) {
                current.close();
            }
        }
    }
}
