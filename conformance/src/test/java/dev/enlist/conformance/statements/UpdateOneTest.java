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
}
