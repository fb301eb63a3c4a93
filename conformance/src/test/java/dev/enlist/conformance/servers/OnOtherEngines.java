package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.test.BlockingCheck;
import dev.enlist.test.CleanCheck;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactories;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** Gives each test a database with one table {@code t (id)} and a pool of one, under BlockHound and the leak check. */
abstract class OnOtherEngines {

    static final Duration PATIENCE = Duration.ofSeconds(60);
    static final TransactionScope REQUIRED = TransactionScope.required();
    static final TransactionScope NESTED = TransactionScope.nested();

    private final List<ConnectionPool> pools = new ArrayList<>();

    String url;
    ConnectionPool pool;
    Database db;

    /** The same database, by other connections. */
    Database other;

    abstract Engine engine();

    @BeforeEach
    final void connect() {
        BlockingCheck.install();
        url = engine().newDatabase();
        pool = pool(url, 1);
        db = Database.of(pool);
        ConnectionPool second = pool(url, 2);
        other = Database.of(second);
        // A new connection arrives on a non-blocking thread, and H2 would then wait for its locks there.
        for (Connection opened : List.of(await(second.create()), await(second.create()))) {
            await(Mono.from(opened.close()));
        }
        execute("create table t (id int primary key)");
    }

    @AfterEach
    final void check() {
        try {
            pools.forEach(CleanCheck::assertClean);
            BlockingCheck.assertNoneSeen();
        } finally {
            pools.forEach(it -> it.disposeLater().onErrorComplete().block(PATIENCE));
        }
    }

    ConnectionPool pool(String address, int size) {
        ConnectionPool made = new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(address))
                .initialSize(0)
                .maxSize(size)
                .build());
        pools.add(made);
        return made;
    }

    void execute(String... statements) {
        for (String sql : statements) {
            await(db.sql(sql).update());
        }
    }

    Query inserting(int id) {
        return db.sql("insert into t values (:id)").bind("id", id);
    }

    Mono<Long> insert(int id) {
        return inserting(id).update();
    }

    Mono<String> text(String sql) {
        return db.sql(sql).mapTo(String.class).one();
    }

    /** The committed rows. */
    List<Integer> ids() {
        return await(
                other.sql("select id from t order by id").mapTo(Integer.class).list());
    }

    void awaitCount(String sql, long expected) {
        await(other.sql(sql)
                .mapTo(Long.class)
                .one()
                .filter(count -> count == expected)
                .repeatWhenEmpty(tries -> tries.delayElements(Duration.ofMillis(10), Schedulers.boundedElastic())));
    }

    /**
     * H2 runs a statement on the thread that subscribes, and waits there. That thread may go on to run its transaction's next
     * statement, so a pool would count it as idle while it waits for a lock, and queue the lock's holder behind it.
     */
    static <T> Mono<T> apart(Mono<T> work) {
        return work.subscribeOn(Schedulers.fromExecutor(task -> new Thread(task).start()));
    }

    static <T> T await(Mono<T> work) {
        return work.block(PATIENCE);
    }

    static Throwable failureOf(Publisher<?> work) {
        Throwable failure = await(Flux.from(work).then(Mono.<Throwable>empty()).onErrorResume(Mono::just));
        assertThat(failure).as("the work's failure").isNotNull();
        return failure;
    }

    static SqlFailure.Kind kindOf(Throwable failure) {
        return SqlFailure.of(failure)
                .orElseThrow(() -> new AssertionError(failure))
                .kind();
    }
}
