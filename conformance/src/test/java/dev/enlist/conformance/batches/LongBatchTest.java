package dev.enlist.conformance.batches;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** The start of a long batch may be at the server before its end turns out to have a value that cannot be sent. */
class LongBatchTest extends OnBothPaths {

    private static final int STEPS = 2_000;

    private Mono<?> endingBadly(int firstId) {
        Query insert = db.sql("insert into t values (:id)");
        return db.batch(IntStream.rangeClosed(0, STEPS)
                        .mapToObj(step -> insert.bind("id", step < STEPS ? firstId + step : new Object()))
                        .toList())
                .execute();
    }

    @Test
    void noneOfItCommits() {
        assertThat(List.of(endingBadly(0), REQUIRED.run(endingBadly(0))))
                .allSatisfy(work -> assertThat(failureOf(work)).isInstanceOf(IllegalArgumentException.class));
        assertThat(failureOf(REQUIRED.run(endingBadly(0).onErrorComplete())))
                .hasCauseInstanceOf(IllegalArgumentException.class);

        assertThat(ids()).isEmpty();
    }

    @Test
    void aNestedScopeUndoesItAndTheTransactionGoesOn() {
        await(REQUIRED.run(insert(1)
                .then(TransactionScope.nested().run(endingBadly(2)).onErrorComplete(IllegalArgumentException.class))
                .then(insert(2))));

        assertThat(ids()).containsExactly(1, 2);
    }
}
