package dev.enlist.conformance.reads;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import java.time.Duration;
import java.util.List;
import java.util.function.IntFunction;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A table, and shared reads of it through the relay. */
@ExtendWith(PostgresExtension.class)
abstract class WithSharedReads {

    static final Duration PATIENCE = Duration.ofSeconds(60);
    static final int ROWS = 1_000;
    static final String BY_KEY = "select n * :id / :id from t where id = greatest(:id, 1)";

    TestDatabase pg;
    Database db;
    Database reads;

    @BeforeEach
    void createTable(TestDatabase database) {
        pg = database;
        pg.execute(
                "create table t (id int primary key, n int)",
                "insert into t select id, id from generate_series(1, " + ROWS + ") id",
                "create view slow as select id, (select 1 from pg_sleep(case id when 13 then 1 when 14 then 600 else 0 end)) * n as n from t");
        db = Database.of(pg.relayedPool(4));
        reads = db.sharedReads();
    }

    /** Its own id, but for 0, which divides by zero. */
    Mono<Integer> byKey(int id) {
        return reads.sql(BY_KEY).bind("id", id).mapTo(Integer.class).one();
    }

    /** Subscribes them all on one of the driver's event loops, as a request's handler does. */
    <T> List<T> together(Flux<T> work) {
        return db.sql("select 1").update().thenMany(work).collectList().block(PATIENCE);
    }

    void untilShared(IntFunction<Mono<?>> read) {
        pg.await("the text to be shared", () -> {
            pg.relay().resetRoundTrips();
            together(Flux.range(100, 32).flatMap(read::apply));
            return pg.relay().roundTrips() <= 3;
        });
    }
}
