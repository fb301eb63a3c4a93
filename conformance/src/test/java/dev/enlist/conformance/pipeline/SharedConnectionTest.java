package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Slow;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Query;
import dev.enlist.test.NettyLeakCheck;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.postgresql.api.Notification;
import io.r2dbc.postgresql.api.PostgresqlConnection;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.proxy.ProxyConnectionFactory;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcBadGrammarException;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.LoggerFactory;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Enlist and the driver take turns on one socket, and neither may read the other's answers. */
@NeedsOwnSession("it shares one session, with its notifications and settings, with the driver")
class SharedConnectionTest extends OnBothPaths {

    private Mono<Integer> echo(int value) {
        return db.sql("select :v").bind("v", value).mapTo(Integer.class).one();
    }

    private PostgresqlConnection connectAndShare() {
        Connection connection = await(Mono.from(pg.unpooled().create()));
        db = path.database(Pools.around(pg, connection));
        return (PostgresqlConnection) connection;
    }

    /** One of the things that borrowers do, well or badly. Each checks that the answer is its own. */
    private Mono<?> borrower(ConnectionPool pool, int kind, int n) {
        String many = "select " + n + ", generate_series(1, 2000)";
        Flux<Integer> rows = db.sql(many).map(row -> row.get(0, Integer.class)).stream();
        Flux<?> answers = switch (kind) {
            case 0 -> echo(n).single().flux();
            case 1 -> Pools.plain(pool, "select " + n).single().flux();
            case 2 -> Pools.plain(pool, many).take(3);
            case 3 -> Pools.plain(pool, "select 1 / 0").onErrorReturn(R2dbcBadGrammarException.class, "" + n);
            case 4 -> rows.take(300);
            case 5 -> REQUIRED.run(rows.take(600).last().flatMap(this::echo)).flux();
            case 6 ->
                db.sql("select 1; select 1 / 0")
                        .update()
                        .onErrorReturn(R2dbcBadGrammarException.class, (long) n)
                        .flux();
            case 7 ->
                db.sql("select '" + n + "'::jsonb; " + many)
                        .results()
                        .next()
                        .flatMapMany(result -> result.rows(String.class));
            default ->
                db.sql("select :v ->> 0")
                        .bind("v", Json.of("[" + n + "]"))
                        .mapTo(String.class)
                        .one()
                        .flux();
        };
        return answers.doOnNext(answer -> assertThat(answer).as("kind " + kind).hasToString("" + n))
                .last();
    }

    @Test
    @SuppressWarnings("try") // Closing it is the check.
    @Slow("it is a soak of one connection")
    void aMixOfBorrowersGetTheirOwnAnswersAndLeakNoBuffer() {
        ConnectionPool pool = pg.pool(2);
        db = path.database(pool);
        int[] kinds = new Random(7).ints(150, 0, 9).toArray();

        try (NettyLeakCheck leaks = NettyLeakCheck.start()) {
            assertThat(await(Flux.range(0, kinds.length)
                            .flatMap(n -> borrower(pool, kinds[n], n), 4)
                            .count()))
                    .isEqualTo(kinds.length);
            pg.assertClean(PATIENCE);
        }
    }

    @Test
    void aStatementWaitsForAnAbandonedQueryOfTheDrivers() {
        PostgresqlConnection connection = connectAndShare();
        await(echo(0));
        pg.execute("begin", "lock table t");
        Disposable abandoned = Pools.plain(connection, "select count(*) from t").subscribe();
        pg.awaitLockWait();
        abandoned.dispose();

        CompletableFuture<Integer> ours = echo(5).toFuture();
        pg.execute("commit");

        assertThat(await(Mono.fromFuture(ours))).isEqualTo(5);
        assertThat(await(Pools.plain(connection, "select 6").single())).isEqualTo("6");
    }

    @Test
    void theDriverKnowsWhetherATransactionIsOpen() {
        PostgresqlConnection connection = connectAndShare();

        Mono<Boolean> autoCommit = insert(1).map(count -> connection.isAutoCommit());

        assertThat(await(REQUIRED.run(autoCommit))).isFalse();
        assertThat(connection.isAutoCommit()).isTrue();
    }

    @Test
    void notificationsReachTheDriverDuringAndBetweenStatements() {
        PostgresqlConnection connection = connectAndShare();
        List<String> heard = new CopyOnWriteArrayList<>();
        connection
                .getNotifications()
                .map(Notification::getParameter)
                .onErrorComplete()
                .subscribe(heard::add);

        await(db.sql("listen " + pg.schema()).update());
        await(db.sql("select pg_notify(:channel, 'own')")
                .bind("channel", pg.schema())
                .update());
        pg.execute("notify " + pg.schema() + ", 'other'");

        pg.await("both notifications", () -> heard.equals(List.of("own", "other")));
    }

    @Test
    void theFirstStatementMayBeSentHalfwayThroughANotification() {
        PostgresqlConnection connection = connectAndShare();
        await(Pools.plain(connection, "listen " + pg.schema()).then());
        // The server writes in blocks of 8 kB, so the read that completes one of these ends inside the next.
        CompletableFuture<List<Integer>> answers = connection
                .getNotifications()
                .take(200)
                .map(notification ->
                        Integer.parseInt(notification.getParameter().strip()))
                .onBackpressureBuffer()
                .flatMapSequential(this::echo)
                .collectList()
                .toFuture();

        pg.execute("select pg_notify('" + pg.schema() + "', rpad(n::text, 7001)) from generate_series(0, 199) n");

        assertThat(await(Mono.fromFuture(answers)))
                .isEqualTo(IntStream.range(0, 200).boxed().toList());
    }

    @Test
    void noticesReachTheDriversLog() {
        db = path.database(Pools.withOptions(pg, "noticeLogLevel=WARN"));
        Logger logger = (Logger) LoggerFactory.getLogger("io.r2dbc.postgresql.client.ReactorNettyClient");
        ListAppender<ILoggingEvent> log = new ListAppender<>();
        log.start();
        Level level = logger.getLevel();
        logger.setLevel(Level.WARN);
        logger.addAppender(log);
        logger.setAdditive(false);
        try {
            await(db.sql("do $$ begin raise notice 'mind the gap'; end $$").update());
        } finally {
            logger.setAdditive(true);
            logger.setLevel(level);
            logger.detachAppender(log);
        }

        assertThat(log.list).anyMatch(event -> event.getFormattedMessage().contains("mind the gap"));
    }

    @Test
    void aProxySeesEveryStatement() {
        List<String> seen = new CopyOnWriteArrayList<>();
        UnaryOperator<ConnectionFactory> proxy = factory -> ProxyConnectionFactory.builder(factory)
                .onBeforeQuery(execution -> execution.getQueries().forEach(query -> seen.add(query.getQuery())))
                .build();
        ConnectionFactory inside = pg.track(
                new ConnectionPool(Pools.ofOne(proxy.apply(pg.unpooled())).build()));

        await(REQUIRED.run(insert(path.database(proxy.apply(pg.pool())), 1)));
        await(insert(path.database(inside), 2));

        assertThat(seen).containsExactly("insert into t values ($1)", "insert into t values ($1)");
        assertThat(ids()).containsExactly(1, 2);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"fetchSize=3", "forceBinary=true", "compatibilityMode=true", "compatibilityMode=true&fetchSize=3"
            })
    void theDriversOptionsChangeNoAnswer(String options) {
        db = path.database(Pools.withOptions(pg, options));
        Query ten = db.sql("select n * 1.5 from generate_series(1, :n) n").bind("n", 10);
        Mono<List<Object>> work = Flux.<Object>concat(
                        db.sql("insert into t select generate_series(1, 10)").update(),
                        db.sql("delete from t returning id").update(),
                        ten.update(),
                        ten.mapTo(Double.class).stream().reduce(Double::sum),
                        TransactionScope.nested()
                                .run(db.sql("select 1 / :n").bind("n", 0).update())
                                .onErrorReturn(-1L),
                        echo(4))
                .collectList();

        assertThat(await(work)).containsExactly(10L, 10L, 10L, 82.5, -1L, 4);
        assertThat(await(REQUIRED.run(work))).containsExactly(10L, 10L, 10L, 82.5, -1L, 4);
    }

    @Test
    void aPoolMayDiscardAllOnRelease() {
        ConnectionPool pool = pg.track(new ConnectionPool(Pools.ofOne(pg.unpooled())
                .preRelease(connection -> Pools.plain(connection, "discard all").then())
                .validationQuery("select 1")
                .build()));
        db = path.database(pool);
        Mono<Integer> one = db.sql("select 1").mapTo(Integer.class).one();

        assertThat(await(REQUIRED.run(one.then(one)).repeat(3).collectList())).containsExactly(1, 1, 1, 1);
    }
}
