package dev.enlist.jmh.harness;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SpreadTest {

    /** The ranks are those of the sign test's table. */
    @ParameterizedTest
    @CsvSource({"1, 1, 1", "5, 1, 5", "9, 2, 8", "15, 4, 12", "20, 6, 15", "25, 8, 18"})
    void theRangeIsTheConfidenceIntervalOfTheMedian(int rounds, double low, double high) {
        double[] descending =
                IntStream.range(0, rounds).mapToDouble(round -> rounds - round).toArray();

        assertThat(Spread.of(descending)).isEqualTo(new Spread((rounds + 1) / 2.0, low, high));
    }
}
