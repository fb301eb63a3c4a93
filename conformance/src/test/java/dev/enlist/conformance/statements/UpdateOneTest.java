package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.UnexpectedRowCountException;
import dev.enlist.tx.TransactionAbortedException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

class UpdateOneTest extends OnBothPaths {

    @BeforeEach
    void addRows() {
        pg.execute("insert into t values (1), (2)");
    }

    private Mono<Void> delete(String condition) {
        return db.sql("delete from t where " + condition).updateOne();
    }

    private static long countOf(Throwable failure) {
        return ((UnexpectedRowCountException) failure).count();
    }

    @Test
    void outsideATransactionOnlyOneRowCommits() {
        assertThat(countOf(failureOf(delete("id = 9")))).isZero();
        assertThat(countOf(failureOf(delete("true")))).isEqualTo(2);
        assertThat(ids()).containsExactly(1, 2);
        await(delete("id = 1"));
        assertThat(ids()).containsExactly(2);
    }

    @Test
    void noRowDoomsNothing() {
        await(REQUIRED.run(insert(3)
                .then(delete("id = 9"))
                .onErrorResume(UnexpectedRowCountException.class, stale -> delete("id = 1"))));
        assertThat(ids()).containsExactly(2, 3);
    }

    @ParameterizedTest
    @CsvSource({"delete from t", "with any_ as (select 1) delete from t"})
    void severalRowsDoomTheTransactionEvenIfSwallowed(String sql) {
        assertThat(failureOf(
                        REQUIRED.run(db.sql(sql).updateOne().onErrorComplete().then(insert(3)))))
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void whatAWithClauseWroteIsUndoneIfNoRowIsFound() {
        Mono<Void> stale = db.sql("with log as (insert into t values (7)) delete from t where id = 9")
                .updateOne();
        await(stale.onErrorComplete());
        await(REQUIRED.run(stale.onErrorComplete().then(insert(3))));
        assertThat(ids()).containsExactly(1, 2, 3);
    }

    @Test
    void whatAStatementsTriggerWroteIsUndoneIfNoRowIsFound() {
        pg.execute("""
                create table audit (id serial);
                create function audit() returns trigger language plpgsql as $$ begin
                    insert into audit default values; return null; end $$;
                create trigger audited after delete on t for each statement execute function audit()""");

        await(delete("id = 9").onErrorComplete());
        await(REQUIRED.run(delete("id = 9").onErrorComplete().then(delete("id = 1"))));

        assertThat(pg.queryLong("select count(*) from audit")).isOne();
        assertThat(ids()).containsExactly(2);
    }

    @Test
    void itRunsForEachRowOfAStreamInTheSameTransaction() {
        pg.execute("insert into t select generate_series(3, 700)");

        await(REQUIRED.run(db.sql("select generate_series(2, 701)").mapTo(Integer.class).stream()
                .flatMap(id -> db.sql("delete from t where id = :id")
                        .bind("id", id)
                        .updateOne()
                        .onErrorComplete(UnexpectedRowCountException.class))
                .then()));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aServersErrorDoomsTheTransactionEvenIfSwallowed() {
        assertThat(failureOf(REQUIRED.run(delete("id = 1 / 0").onErrorComplete().then(insert(3)))))
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aCancelUndoesItAndDoomsNothing() {
        Mono<Void> running =
                Mono.<Void>fromRunnable(() -> pg.awaitRunning("pg_sleep")).subscribeOn(Schedulers.boundedElastic());
        Mono<Void> cancelled = delete("id = 1 and pg_sleep(1) is not null").takeUntilOther(running);

        await(REQUIRED.run(insert(3).then(cancelled).then(insert(4))));

        assertThat(ids()).containsExactly(1, 2, 3, 4);
    }
}
