package dev.enlist.jmh.harness;

import com.zaxxer.hikari.HikariConfig;
import com.zaxxer.hikari.HikariDataSource;
import dev.enlist.sql.Database;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryOptions;
import io.r2dbc.spi.Option;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.pgclient.PgBuilder;
import io.vertx.pgclient.PgConnectOptions;
import io.vertx.sqlclient.Pool;
import io.vertx.sqlclient.PoolOptions;
import io.vertx.sqlclient.SqlClient;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.context.ApplicationContextInitializer;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.support.GenericApplicationContext;
import org.springframework.http.server.reactive.ReactorHttpHandlerAdapter;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.reactive.TransactionalOperator;
import org.springframework.web.reactive.function.server.RouterFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import reactor.netty.DisposableServer;
import reactor.netty.http.client.HttpClient;
import reactor.netty.http.server.HttpServer;
import reactor.netty.resources.ConnectionProvider;
import reactor.netty.resources.LoopResources;

/** Every contender's client, each on a pool of its own of the same size, to the same server with the same settings. */
public final class Clients implements AutoCloseable {

    public static final int POOL_SIZE = 8;

    private static final Option<String> ROOT_CERTIFICATE = Option.valueOf("sslRootCert");

    /** Never closed: that takes locks on its event loop, and hangs if BlockHound catches it waiting for one. */
    private static final Vertx VERTX =
            Vertx.vertx(new VertxOptions().setPreferNativeTransport(true).setUseDaemonThread(true));

    public final Database enlist;
    public final Database portable;
    public final ConnectionFactory r2dbc;
    public final DatabaseClient spring;
    public final TransactionalOperator springTransactions;
    public final Pool vertxPool;

    /** Vert.x's pool for statements outside transactions, which pipelines several callers on one connection. */
    public final SqlClient vertxShared;

    public final SqlClient vertxSingle;
    public final SqlClient vertxPair;

    public final DataSource jdbc;
    public final DataSource jdbcRewriting;

    private final List<AutoCloseable> opened = new ArrayList<>();
    private final Context vertxContext;
    private final ConnectionFactoryOptions server;
    private final int port;
    private final int maxWaiters;
    private final Map<String, String> settings;

    public Clients(Testbed database, Scenario.Conditions conditions) {
        this(database, conditions.isDurable(), -1);
    }

    /** @param maxWaiters how many requests the R2DBC and Vert.x pools let wait before they refuse; -1 for any number */
    public Clients(Testbed database, boolean synchronousCommit, int maxWaiters) {
        this.maxWaiters = maxWaiters;
        this.server = ConnectionFactoryOptions.parse(database.serverUrl);
        this.port = database.port;
        this.settings = Map.of("search_path", database.name, "synchronous_commit", synchronousCommit ? "on" : "off");
        this.enlist = Database.of(r2dbcPool());
        this.portable = Database.of(r2dbcPool()).portable();
        this.r2dbc = r2dbcPool();
        ConnectionFactory springPool = r2dbcPool();
        this.spring = DatabaseClient.create(springPool);
        this.springTransactions = TransactionalOperator.create(new R2dbcTransactionManager(springPool));

        this.vertxContext = VERTX.getOrCreateContext();
        PgConnectOptions connect = new PgConnectOptions()
                .setHost(option(ConnectionFactoryOptions.HOST))
                .setPort(port)
                .setDatabase(option(ConnectionFactoryOptions.DATABASE))
                .setUser(option(ConnectionFactoryOptions.USER))
                .setPassword(option(ConnectionFactoryOptions.PASSWORD))
                .setProperties(new HashMap<>(settings))
                .setCachePreparedStatements(true);
        PoolOptions size = new PoolOptions().setMaxSize(POOL_SIZE).setMaxWaitQueueSize(maxWaiters);
        this.vertxPool =
                PgBuilder.pool().with(size).connectingTo(connect).using(VERTX).build();
        this.vertxShared =
                PgBuilder.client().with(size).connectingTo(connect).using(VERTX).build();
        this.vertxSingle = PgBuilder.client()
                .with(new PoolOptions().setMaxSize(1))
                .connectingTo(connect)
                .using(VERTX)
                .build();
        this.vertxPair = PgBuilder.client()
                .with(new PoolOptions().setMaxSize(2))
                .connectingTo(connect)
                .using(VERTX)
                .build();
        // One at a time, or they contend for a lock on the event loop.
        List.of(vertxPool, vertxShared, vertxSingle, vertxPair)
                .forEach(client -> opened.add(() -> client.close().await()));

        this.jdbc = hikari(false);
        this.jdbcRewriting = hikari(true);
    }

    /** Work whose callers live on Vert.x's event loop, as a verticle's do, so that it makes no thread hop. */
    public Operation vertx(IntFunction<Future<?>> work) {
        return new Operation.Async() {
            @Override
            public void start(int sequence, Consumer<@Nullable Throwable> done) {
                work.apply(sequence).onComplete(result -> done.accept(result.cause()));
            }

            @Override
            public void launch(Runnable caller) {
                vertxContext.runOnContext(nothing -> caller.run());
            }
        };
    }

    private String option(Option<?> option) {
        return Objects.toString(server.getValue(option), "");
    }

    /** Starts a Spring Boot application of just these parts, on a pool of its own. */
    public ApplicationContext boot(Class<?> application, BootPart... parts) {
        Set<BootPart> chosen = Set.of(parts);
        ApplicationContextInitializer<GenericApplicationContext> onPool;
        if (chosen.contains(BootPart.JDBC)) {
            DataSource pool = started(hikari(false));
            onPool = context -> context.registerBean(DataSource.class, () -> pool);
        } else {
            ConnectionFactory pool = r2dbcPool();
            onPool = context -> context.registerBean(ConnectionFactory.class, () -> pool);
        }
        ConfigurableApplicationContext started =
                BootPart.builder(application, chosen).initializers(onPool).run();
        opened.add(0, started);
        return started;
    }

    /**
     * Gives a client of a web application, with a connection for each caller. It has a thread of its own, as it would
     * otherwise share a WebFlux server's event loops, and spare that server alone the switches between threads.
     */
    public HttpClient clientOf(ApplicationContext application, int callers) {
        ConnectionProvider connections = ConnectionProvider.create("callers", callers);
        LoopResources loop = LoopResources.create("callers", 1, true);
        opened.add(
                0, () -> loop.disposeLater(Duration.ZERO, Duration.ofSeconds(5)).block());
        opened.add(0, () -> connections.disposeLater().block());
        return HttpClient.create(connections)
                .runOn(loop)
                .disableRetry(true)
                .host("127.0.0.1")
                .port(application.getEnvironment().getRequiredProperty("local.server.port", Integer.class));
    }

    /** Serves the routes on loopback, and gives a client of them that keeps its connections open. */
    public HttpClient serve(RouterFunction<?> routes) {
        DisposableServer server = HttpServer.create()
                .host("127.0.0.1")
                .handle(new ReactorHttpHandlerAdapter(RouterFunctions.toHttpHandler(routes)))
                .bindNow();
        ConnectionProvider connections = ConnectionProvider.create("benchmark", 64);
        opened.add(0, server::disposeNow);
        opened.add(0, connections::dispose);
        return HttpClient.create(connections).host("127.0.0.1").port(server.port());
    }

    private ConnectionFactory r2dbcPool() {
        ConnectionFactory driver = ConnectionFactories.get(server.mutate()
                .option(ConnectionFactoryOptions.PORT, port)
                .option(Option.valueOf("options"), settings)
                .build());
        ConnectionPool pool = new ConnectionPool(ConnectionPoolConfiguration.builder(driver)
                .initialSize(POOL_SIZE)
                .maxSize(POOL_SIZE)
                .customizer(builder -> builder.maxPendingAcquire(maxWaiters))
                .build());
        opened.add(pool::dispose);
        return pool;
    }

    /** Tomcat would report the pool's threads as a leak, if a request had started them. */
    private static DataSource started(DataSource pool) {
        try {
            pool.getConnection().close();
            return pool;
        } catch (SQLException failure) {
            throw new IllegalStateException(failure);
        }
    }

    private DataSource hikari(boolean rewriteInserts) {
        HikariConfig config = new HikariConfig();
        config.setJdbcUrl("jdbc:postgresql://" + option(ConnectionFactoryOptions.HOST) + ":" + port + "/"
                + option(ConnectionFactoryOptions.DATABASE));
        config.setUsername(option(ConnectionFactoryOptions.USER));
        config.setPassword(option(ConnectionFactoryOptions.PASSWORD));
        config.setMaximumPoolSize(POOL_SIZE);
        config.setConnectionTimeout(120_000);
        if (server.hasOption(ROOT_CERTIFICATE)) {
            config.addDataSourceProperty("sslmode", "verify-full");
            config.addDataSourceProperty("sslrootcert", option(ROOT_CERTIFICATE));
        }
        config.addDataSourceProperty("prepareThreshold", "1");
        config.addDataSourceProperty("reWriteBatchedInserts", Boolean.toString(rewriteInserts));
        config.addDataSourceProperty(
                "options",
                settings.entrySet().stream()
                        .map(it -> "-c " + it.getKey() + "=" + it.getValue())
                        .collect(Collectors.joining(" ")));
        HikariDataSource source = new HikariDataSource();
        config.copyStateTo(source);
        opened.add(source);
        return source;
    }

    @Override
    public void close() {
        for (AutoCloseable resource : opened) {
            try {
                resource.close();
            } catch (Exception failure) {
                throw new IllegalStateException("A client could not be closed", failure);
            }
        }
    }
}
