package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Rows;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A failure on this side, in a result that is far from its end. */
class KnownFailureTest extends OnBothPaths {

    private static final String ENDLESS = "select generate_series(1, 9000000000000)";

    private void assertReported(Publisher<?> work) {
        assertThat(failureOf(Flux.from(work).timeout(Duration.ofSeconds(20)))).isInstanceOf(MappingException.class);
    }

    private List<Mono<?>> failingReads() {
        Rows<Byte> bytes = db.sql(ENDLESS).mapTo(Byte.class);
        return List.of(
                bytes.one(),
                bytes.list(),
                bytes.stream().then(),
                db.batch(db.sql("select 1"), bytes).execute(),
                db.sql("with n as (" + ENDLESS + ") select * from n")
                        .mapTo(Long.class)
                        .one());
    }

    @Test
    void itIsReportedPromptlyOutsideATransaction() {
        failingReads().forEach(this::assertReported);
    }

    @Test
    void itIsReportedPromptlyInATransaction() {
        failingReads().forEach(read -> assertReported(REQUIRED.run(insert(1).then(read))));

        assertThat(ids()).isEmpty();
    }

    @Test
    void aNestedScopeContainsIt() {
        Mono<Long> failing =
                TransactionScope.nested().run(db.sql(ENDLESS).mapTo(Long.class).one());

        await(REQUIRED.timeout(Duration.ofSeconds(20))
                .run(insert(1)
                        .then(failing.onErrorComplete(MappingException.class))
                        .then(insert(2))));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void anotherClientsMapperFailureIsReportedPromptly() {
        DatabaseClient client = DatabaseClient.create(EnlistingConnectionFactory.of(pg.pool()));

        assertReported(REQUIRED.run(client.sql(ENDLESS)
                .map(row -> {
                    throw new MappingException("no");
                })
                .all()));
    }

    @Test
    void rowsThatCannotBeHeldAreReportedPromptly() {
        Flux<Long> rows = db.sql(ENDLESS).results().concatMap(result -> result.rows(Long.class));
        TransactionScope scope = REQUIRED.maxHeldItems(1_000).timeout(Duration.ofSeconds(20));

        assertThat(failureOf(
                        scope.run(rows.concatMap(id -> insert(id.intValue())).then())))
                .hasStackTraceContaining("maxHeldItems");
    }

    @Test
    void aSlowWriteOutsideATransactionIsAppliedAsAQuickOneIs() {
        pg.execute("create function add(n int) returns int language sql as 'insert into t values (n) returning id'");
        // The padding pushes the first rows out of the server's buffer before the pause.
        String slowly = ", repeat('x', 20000), pg_sleep(case when n % 10 = 4 then 0.7 else 0 end)";

        for (String write : List.of(
                "select add(n)" + slowly + " from generate_series(1, 4) n",
                "with w as (insert into t select generate_series(11, 14) returning id as n) select n" + slowly
                        + " from w")) {
            assertReported(db.sql(write).map(row -> row.get(0)).one());
        }

        assertThat(ids()).containsExactly(1, 2, 3, 4, 11, 12, 13, 14);
    }

    @Test
    void soIsOneThatWritesOnlyAfterTheFailure() {
        pg.execute(
                "create function add(n int) returns int language sql as 'insert into t values (n) returning id'",
                "create function \"Late\"(n int) returns int language plpgsql"
                        + " as 'begin if n % 10 = 4 then perform pg_sleep(0.7); return add(n); end if; return n; end'",
                "create view later as select \"Late\"(n), repeat('x', 20000) from generate_series(11, 14) n");

        for (String write :
                List.of("select \"Late\"(n), repeat('x', 20000) from generate_series(1, 4) n", "select * from later")) {
            assertReported(db.sql(write).map(row -> row.get(0)).one());
        }

        assertThat(ids()).containsExactly(4, 14);
    }

    @Test
    void aWordThatWritesMeansNothingInACommentOrAString() {
        pg.execute("create function twice(n bigint) returns bigint stable language plpgsql"
                + " as $$ begin /* last update: May */ return 2 * n + 0 * length('delete'); end $$");

        assertReported(db.sql("select twice(generate_series(1, 9000000000000))")
                .mapTo(Long.class)
                .one());
    }

    @Test
    void aWriteAfterACycleClauseIsLeftToEnd() {
        pg.execute("insert into t select generate_series(1, 4)");

        assertReported(db.sql(
                        "with recursive r (n) as (select 1 union all select n + 1 from r where n < 4) cycle n set c using p"
                                + " delete from t using r where id = n returning id, repeat('x', 20000), pg_sleep(case n when 4 then 0.7 else 0 end)")
                .map(row -> row.get(0))
                .one());

        assertThat(ids()).isEmpty();
    }

    @Test
    void aReadThatFailsAndThenWaitsForItsOuterTransactionIsStopped() {
        pg.execute(
                "create function locking(n int) returns int language plpgsql"
                        + " as 'begin if n = 4 then perform from t for update; end if; return n; end'",
                "insert into t values (1)");
        Mono<?> read = db.sql("select locking(n), repeat('x', 20000) from generate_series(1, 4) n")
                .map(row -> row.get(0))
                .one();

        assertReported(REQUIRED.noTimeout()
                .run(db.sql("delete from t")
                        .update()
                        .then(TransactionScope.suppress().run(read))));
    }

    @Test
    void aFunctionThatOnlyReadsIsStopped() {
        pg.execute("create function twice(n bigint) returns bigint language plpgsql as 'begin return 2 * n; end'");

        assertReported(db.sql("select twice(generate_series(1, 9000000000000))")
                .mapTo(Long.class)
                .one());
    }
}
