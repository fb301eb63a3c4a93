package dev.enlist.jmh.report;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.jmh.harness.Spread;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TablesTest {

    @ParameterizedTest
    @CsvSource({"0.8, yes", "0.85, yes", "0.88, perhaps", "0.9, perhaps", "0.92, **no**", "2, **no**"})
    void theVerdictComparesTheRangeWithTheTarget(double target, String verdict) {
        assertThat(Tables.verdict(Spread.of(new double[] {0.85, 0.9, 0.95}), target))
                .isEqualTo(verdict);
    }
}
