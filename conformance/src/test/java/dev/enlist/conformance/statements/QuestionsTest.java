package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Asking the server for types is cheap, can be stopped, and never ends in a guess. */
class QuestionsTest extends WithTypedColumns {

    @ParameterizedTest
    @ValueSource(strings = {"email = :e", "email = coalesce(:e, email)"})
    @NeedsOwnSession("it sets the session's role")
    void aStatementIsAskedAboutAsTheRoleThatItsBatchTakes(String condition) {
        String app = pg.schema() + "_app";
        String outsider = pg.schema() + "_outsider";
        pg.execute(
                "create role " + app + "; create role " + outsider,
                "create schema " + app + " authorization " + app,
                "create table " + app + ".u as select email from p",
                "alter table " + app + ".u owner to " + app);
        Database single = path.database(pg.pool(1));
        Query delete = single.sql("select set_config('role', :r, true); delete from " + app + ".u where " + condition)
                .bind("r", app);
        try {
            await(single.sql("set role " + outsider).update());

            await(delete.bind("e", "ANN@x.org").update());
            assertThat(pg.queryLong("select count(*) from " + app + ".u")).isOne();
            await(REQUIRED.run(delete.bind("e", "BOB@x.org").update()));
            assertThat(pg.queryLong("select count(*) from " + app + ".u")).isZero();
        } finally {
            await(single.sql("reset role").update());
            pg.execute("drop schema " + app + " cascade", "drop role " + app + ", " + outsider);
        }
    }

    @Test
    void aStatementIsAskedAboutOnceAFunctionBeforeItHasMadeItsTable() {
        pg.execute("create function make() returns void language sql as 'create table made as select email from p'");

        await(db.sql("select make(); delete from made where email = coalesce(:e, email)")
                .bind("e", "ANN@x.org")
                .update());

        assertThat(pg.queryLong("select count(*) from made")).isOne();
    }

    @Test
    void aBatchWithARefusedStatementLeavesNothing() {
        Query batch = db.sql("insert into t values (1); select absent(:v)").bind("v", "v");
        Query withAList = db.sql(
                        "insert into t values (1); select set_config('work_mem', '5MB', true); select body = :v from p")
                .bind("v", List.of("v"));

        assertThat(sqlState(failureOf(batch.update()))).isEqualTo("42883");
        assertThat(failureOf(withAList.update())).hasMessageContaining("in (:name)");
        assertThat(ids()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "absent(:a, :b, :c, :d, :e, :f)",
                "absent(''::text, :a, :b, :c, :d, :e) || :f",
                "absent(:a || :b, :c || :d, :e || :f)"
            })
    @NeedsOwnSession("it counts round trips through a relay")
    void aMissingFunctionCostsOneQuestionAfterTheFirstRun(String call) {
        Query query = path.database(pg.relayedPool(1)).sql("select " + call);
        for (char name = 'a'; name <= 'f'; name++) {
            query = query.bind(String.valueOf(name), null);
        }
        assertThat(sqlState(failureOf(query.update()))).isEqualTo("42883");

        pg.relay().resetRoundTrips();
        assertThat(sqlState(failureOf(query.update()))).isEqualTo("42883");
        // The pipelined path also ends the flight that it has cut short.
        assertThat(pg.relay().roundTrips()).isLessThanOrEqualTo(2);

        pg.execute("create function absent(text, text, text, int = 0, int = 0, int = 0) returns int return 1");
        assertThat(await(query.update())).isOne();
    }

    private Mono<Void> sixNewTexts(Database database, int round, boolean asBatch) {
        List<Query> texts = IntStream.range(0, 6)
                .mapToObj(i -> database.sql("update p set low = :s where id = " + (10 * round + i))
                        .bind("s", Status.NEW))
                .toList();
        return asBatch
                ? database.batch(texts).execute().then()
                : Flux.fromIterable(texts).concatMap(Query::defer).then();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    @NeedsOwnSession("it counts the server's sessions")
    void aDeadlineStopsAllTheQuestions(boolean asBatch) {
        Database single = path.database(pg.pool(1));
        Mono<Integer> backend =
                single.sql("select pg_backend_pid()").mapTo(Integer.class).one();
        int before = await(backend);
        pg.execute("begin", "lock table p");

        failureOf(REQUIRED.timeout(Duration.ofMillis(200)).run(sixNewTexts(single, 1, asBatch)));
        failureOf(REQUIRED.run(sixNewTexts(single, 2, asBatch)).timeout(Duration.ofMillis(200)));

        // A connection whose questions go on is closed in the end, and its backend left waiting.
        int after = await(backend);
        long waiting = pg.queryLong("select count(*) from pg_locks where relation = 'p'::regclass and not granted");
        pg.execute("commit");
        assertThat(waiting).isZero();
        assertThat(after).isEqualTo(before);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    @NeedsOwnSession("it counts round trips through a relay")
    void aLockTimeoutIsWaitedOutOnce(boolean asBatch) {
        Database relayed = path.database(pg.relayedPool(1));
        await(insert(relayed, 1));
        pg.execute("begin", "lock table p");
        pg.relay().resetRoundTrips();

        Throwable failure =
                failureOf(REQUIRED.lockTimeout(Duration.ofMillis(20)).run(sixNewTexts(relayed, 1, asBatch)));

        pg.execute("commit");
        assertThat(sqlState(failure)).isEqualTo("55P03");
        // BEGIN and its setting, one question whose answers may come apart, and the ending.
        assertThat(pg.relay().roundTrips()).isLessThanOrEqualTo(5);
    }

    @Test
    void thousandsOfNewTextsAreAskedAboutInOneTransaction() {
        await(REQUIRED.run(Flux.range(0, 3_000)
                .concatMap(i -> db.sql("insert into p (id, low) values (" + (10 + i) + ", :s)")
                        .bind("s", Status.DONE)
                        .defer())
                .then()));

        assertThat(pg.queryLong("select count(*) from p where id > 2 and low = 'done'"))
                .isEqualTo(3_000);
    }
}
