package dev.enlist.conformance.batches;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Path;
import dev.enlist.sql.Batch;
import dev.enlist.sql.BatchResults;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.Query;
import dev.enlist.sql.Rows;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.R2dbcException;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

class BatchTest extends OnBothPaths {

    record Halves(int low, int high) {}

    private Query add(int id) {
        return db.sql("insert into t values (:id)").bind("id", id);
    }

    @Test
    void eachStepHasItsOwnRowsOrCount() {
        Query three = db.sql("insert into t select generate_series(1, 3)");
        Rows<Integer> none = db.sql("select id from t where id > 9").mapTo(Integer.class);
        Rows<Integer> deleted =
                db.sql("delete from t where id = 2 returning id").mapTo(Integer.class);
        Rows<String> left = db.sql("select 'n' || id from t order by id").mapTo(String.class);

        BatchResults results = await(db.batch(
                        three,
                        none,
                        deleted,
                        left,
                        db.sql("show work_mem"),
                        db.sql("with w as (select 1) select * from w"))
                .execute());

        assertThat(results.rowsUpdated(three)).isEqualTo(3);
        assertThat(results.get(none)).isEmpty();
        assertThat(results.get(deleted)).containsExactly(2);
        assertThat(results.get(left)).containsExactly("n1", "n3");
        assertThat(results.totalRowsUpdated()).isEqualTo(4);
        assertThatThrownBy(() -> results.rowsUpdated(add(1))).hasMessageContaining("not a step");
    }

    @Test
    void oneTextSharesItsParametersAndAddsItsCounts() {
        Query text = db.sql("insert into t values (:id); ; insert into t values (:id + 1), (:other);")
                .bind("id", 1)
                .bind("other", 7);

        assertThat(await(text.update())).isEqualTo(3);
        assertThat(ids()).containsExactly(1, 2, 7);
    }

    @Test
    void anEmptyBatchDoesNothing() {
        assertThat(await(db.batch().execute()).totalRowsUpdated()).isZero();
    }

    @Test
    void onlyAReturningClauseMakesRowsCountAsWritten() {
        assertThat(await(db.batch(
                                        db.sql("with a as (select 'returning' /* returning */) select * from a"),
                                        db.sql(
                                                "with a as (select 7 as id) insert into t select id from a returning id"))
                                .execute())
                        .totalRowsUpdated())
                .isOne();
        assertThat(await(db.batch().results().count())).isZero();
    }

    @Test
    void doAndCallWithOutValuesWork() {
        pg.execute(
                "create procedure halve(n int, out low int, out high int) language sql as 'select n / 2, n - n / 2'");
        Query call = db.sql("call halve(:n, null, null)").bind("n", 7);
        Rows<Halves> halves = call.mapTo(Halves.class);
        Batch batch = db.batch(db.sql("do $$ begin insert into t select count(*) from t; end $$"), halves);

        assertThat(await(batch.execute()).get(halves)).containsExactly(new Halves(3, 4));
        assertThat(await(REQUIRED.run(batch.execute())).get(halves)).containsExactly(new Halves(3, 4));
        assertThat(await(REQUIRED.run(halves.stream().single()))).isEqualTo(new Halves(3, 4));
        assertThat(await(call.update())).isZero();
        assertThat(ids()).containsExactly(0, 1);
    }

    @Test
    void aFailureAppliesNothingAndSaysWhichStatementItWas() {
        Batch batch = db.batch(add(1), add(2), db.sql("insert into t values (1)"), add(3));

        assertThat(List.of(
                        batch.execute(), batch.results(), REQUIRED.run(insert(9).then(batch.execute()))))
                .allSatisfy(form -> {
                    Throwable failure = failureOf(form);
                    assertThat(sqlState(failure)).isEqualTo("23505");
                    assertThat(((R2dbcException) failure).getSql()).isEqualTo("insert into t values (1)");
                    assertThat(failure.getSuppressed())
                            .extracting(Throwable::getMessage)
                            .anyMatch(note -> note.startsWith("Statement 3 of 4"));
                });
        assertThat(ids()).isEmpty();
    }

    @Test
    void aSwallowedFailureDoomsTheScopeOrItsSavepoint() {
        Mono<BatchResults> failing = db.batch(add(1), add(1)).execute();

        assertThat(failureOf(REQUIRED.run(insert(8).then(failing.onErrorComplete()))))
                .isInstanceOf(TransactionAbortedException.class);
        await(REQUIRED.run(insert(9).then(TransactionScope.nested().run(failing).onErrorComplete())));
        assertThat(ids()).containsExactly(9);
    }

    @Test
    void aProcedureCannotCommitHalfOfABatch() {
        Query commits = db.sql("do $$ begin commit; end $$");

        assertThat(sqlState(failureOf(db.batch(add(1), commits, add(1)).execute())))
                .isEqualTo("2D000");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aDeferredConstraintIsBlamedOnTheCommit() {
        pg.execute("create table child (id int references t deferrable initially deferred)");

        Throwable failure = failureOf(
                db.batch(db.sql("insert into child values (9)"), add(1)).execute());

        assertThat(((R2dbcException) failure).getSql()).isEqualTo("COMMIT");
    }

    @Test
    void aMappingFailureSaysWhichStatementAndLeavesAllOrNothing() {
        Batch batch = db.batch(add(1), db.sql("select 'a'").mapTo(Integer.class), add(2));

        assertThat(failureOf(REQUIRED.run(batch.execute()))).isInstanceOf(MappingException.class);
        assertThat(ids()).isEmpty();
        assertThat(failureOf(batch.execute()).getSuppressed())
                .extracting(Throwable::getMessage)
                .anyMatch(note -> note.startsWith("Statement 2 of 3"));
        assertThat(ids()).isEqualTo(path == Path.PIPELINED ? List.of(1, 2) : List.of());
    }

    @Test
    void aBatchLargerThanTheSocketsBuffersDoesNotDeadlock() {
        Rows<String> echo = db.sql("select :v").bind("v", "x".repeat(20_000)).mapTo(String.class);

        assertThat(await(db.batch(Collections.nCopies(1_000, echo)).execute()).get(echo))
                .hasSize(1_000);
    }

    @Test
    void aStepFromAnotherFactoryIsRefused() {
        Query foreign = path.database(pg.pool(1)).sql("select 1");

        assertThat(failureOf(db.batch(add(1), foreign).execute())).hasMessageContaining("another connection factory");
        assertThat(ids()).isEmpty();
    }
}
