package dev.enlist.tx.internal.sharing;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class SharingScoreTest {

    private static final long OVERDUE = 20_000_000;

    private final SharingScore score = new SharingScore();

    /** How many quick runs it takes until the text may be shared. */
    private int runsUntilShared() {
        int runs = 0;
        for (; !score.mayShare() && runs < 10_000; runs++) {
            score.ran(0, 1, OVERDUE);
        }
        return runs;
    }

    @Test
    void aNewTextIsSharedAfterThreeQuickRunsWhateverItsFirstTook() {
        score.ran(10 * OVERDUE, 1, OVERDUE);

        assertThat(runsUntilShared()).isEqualTo(3);
    }

    @Test
    void oneOverdueOrLargeRunCostsHundreds() {
        runsUntilShared();

        score.ran(OVERDUE, 1, OVERDUE);
        assertThat(runsUntilShared()).isEqualTo(257);
        score.ran(0, 256, OVERDUE);
        assertThat(runsUntilShared()).isEqualTo(257);
    }

    @Test
    void slowishRunsCountOnlyWhileItIsShared() {
        runsUntilShared();

        for (int i = 0; i < 100; i++) {
            score.ran(SharingScore.QUICK_NANOS, 1, OVERDUE);
        }

        assertThat(runsUntilShared()).isEqualTo(4);
    }

    @Test
    void eachOverdueFlightDoublesItsTimeAlone() {
        runsUntilShared();

        for (int expected : new int[] {5, 9, 17}) {
            score.suspect();
            assertThat(runsUntilShared()).isEqualTo(expected);
        }
    }
}
