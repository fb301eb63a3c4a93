package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.test.TestDatabase;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** Behind a pooler that merges prepared statements by their text: a simulated one, or a recent PgBouncer if there is one. */
@NeedsOwnSession("it starts a pooler itself")
class MergingPoolerTest extends OnBothPaths {

    private AutoCloseable pooler;
    private TestDatabase through;

    @BeforeEach
    void start() throws IOException {
        if (PgBouncerServer.RECENT) {
            PgBouncerServer real = PgBouncerServer.inFrontOf(pg, 1);
            pooler = real;
            through = real.database();
        } else {
            MergingPooler simulated =
                    new MergingPooler(pg.server().host(), pg.server().port());
            pooler = simulated;
            through = pg.through(pg.r2dbcUrl().replace(":" + pg.server().port() + "/", ":" + simulated.port() + "/"));
        }
        db = path.database(through.pool(1));
    }

    @AfterEach
    void stop() throws Exception {
        try (AutoCloseable started = pooler;
                TestDatabase own = through) {
            own.assertClean();
        }
    }

    @Test
    void aLiteralIsReadInItsScopesZone() {
        Mono<Long> second = db.sql("select extract(epoch from timestamptz '1970-01-02 00:00')::int8 + :zero")
                .bind("zero", 0)
                .mapTo(Long.class)
                .one();

        assertThat(Stream.of("UTC", "Asia/Tokyo", "UTC")
                        .map(zone -> await(REQUIRED.setting("TimeZone", zone).run(second))))
                .containsExactly(86_400L, 54_000L, 86_400L);
    }

    @Test
    void aNameIsFoundOnItsScopesPath() {
        String other = pg.schema() + "_other";
        pg.execute(
                "insert into t values (1)",
                "create schema " + other,
                "create table " + other + ".t as select 'a' as id");
        Mono<String> read = db.sql("select id from t limit :n")
                .bind("n", 1)
                .mapTo(String.class)
                .one();
        try {
            assertThat(Stream.of(pg.schema(), other, pg.schema())
                            .map(schema -> await(
                                    REQUIRED.setting("search_path", schema).run(read))))
                    .containsExactly("1", "a", "1");
        } finally {
            pg.execute("drop schema " + other + " cascade");
        }
    }

    @Test
    void aStarFailsOnceAtMostForEachAddedColumn() {
        pg.execute("insert into t values (1)");
        Mono<Integer> width = db.sql("select * from t where id = :id")
                .bind("id", 1)
                .mapTo(Map.class)
                .one()
                .map(Map::size);
        assertThat(await(width)).isOne();

        for (int columns : List.of(2, 3)) {
            pg.execute("alter table t add c" + columns + " int");
            assertThat(await(width.retry(1))).isEqualTo(columns);
            assertThat(await(width)).isEqualTo(columns);
        }
    }

    @Test
    void aStarInTheMiddleOfAPipelinedTransactionNeverFails() {
        db = Database.of(through.pool(1));
        pg.execute("insert into t values (1)");
        Mono<Integer> width = REQUIRED.run(db.sql("select 1")
                .update()
                .then(db.sql("select * from t").mapTo(Map.class).one())
                .map(Map::size));
        assertThat(await(width)).isOne();

        for (int columns : List.of(2, 3)) {
            pg.execute("alter table t add c" + columns + " int");
            assertThat(await(width.repeat(2).collectList())).containsOnly(columns);
        }
    }

    @Test
    void nothingIsStoredUnderAFormerType() {
        pg.execute("create table c (v int)");
        Query insert = db.sql("insert into c values (:v)").bind("v", "007");
        Mono<?> thrice = db.batch(insert, insert, insert).execute();
        await(thrice.repeat(1).then());

        pg.execute("truncate c", "alter table c alter v type text");
        await(thrice);

        assertThat(pg.queryList("select v from c", String.class)).containsExactly("007", "007", "007");
    }
}
