package dev.enlist.conformance.bulk;

import static dev.enlist.conformance.bulk.Loader.SEVERAL_PIECES;
import static dev.enlist.conformance.bulk.Loader.items;
import static dev.enlist.conformance.bulk.Loader.notes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.bulk.Loader.Item;
import dev.enlist.tx.TransactionAbortedException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class LoadTest extends OnBothPaths {

    @BeforeEach
    void createItems() {
        pg.execute(Loader.TABLE);
    }

    private long stored() {
        return pg.queryList("select count(*) from item", Long.class).get(0);
    }

    @ParameterizedTest
    @EnumSource
    void writesEveryRowOfNoPieceOnePieceOrSeveral(Loader loader) {
        for (int count : new int[] {0, 1, 7, SEVERAL_PIECES}) {
            pg.execute("truncate item");
            assertThat(await(loader.load(db, items(count)))).isEqualTo(count);
            assertThat(stored()).isEqualTo(count);
        }
    }

    @ParameterizedTest
    @EnumSource
    void leavesNothingIfTheSourceFails(Loader loader) {
        IllegalStateException broken = new IllegalStateException("the source broke");

        assertThat(failureOf(loader.load(db, items(2 * SEVERAL_PIECES).concatWith(Mono.error(broken)))))
                .isSameAs(broken);
        assertThat(stored()).isZero();
    }

    @ParameterizedTest
    @EnumSource
    void aRejectedRowIsNamedAndLeavesNothing(Loader loader) {
        for (int count : new int[] {5, SEVERAL_PIECES}) {
            Flux<Item> rows = items(count).concatWithValues(new Item(3, "secret"), new Item(-1, "after"));

            Throwable failure = failureOf(loader.load(db, rows));

            assertThat(sqlState(failure)).isEqualTo("23505");
            assertThat(notes(failure)).contains("Input row " + (count + 1) + " failed.");
            assertThat(stored()).isZero();
        }
    }

    @ParameterizedTest
    @EnumSource
    void aSwallowedFailureOfTheSourceDoomsTheTransaction(Loader loader) {
        IllegalStateException broken = new IllegalStateException("the source broke");
        Mono<Long> load = loader.load(db, items(SEVERAL_PIECES).concatWith(Mono.error(broken)));

        assertThat(failureOf(REQUIRED.run(insert(1).then(load.onErrorReturn(0L)))))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCause(broken);
        assertThat(stored()).isZero();
        assertThat(ids()).isEmpty();
    }
}
