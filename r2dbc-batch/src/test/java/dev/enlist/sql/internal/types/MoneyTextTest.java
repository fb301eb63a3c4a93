package dev.enlist.sql.internal.types;

import static org.assertj.core.api.Assertions.assertThat;

import java.math.BigDecimal;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MoneyTextTest {

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "-$1,234.50|-1234.50",
                "1.234,50 €|1234.50",
                "($0.05)|-0.05",
                "kr. 1 234,50|1234.50",
                "¥1,234,567|1234567",
                "¥12|12",
                "KD 1,234.567|1234.567",
                "KD 0.250|0.250",
                "¥1,234|",
                "KD 1.234|"
            })
    void readsAnyLocaleOrRefuses(String text, BigDecimal amount) {
        assertThat(MoneyText.read(text)).isEqualTo(amount);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {"$1.25|1234.50", "1,25 €|1234,50", "KD 1.250|1234.50", "1 kr.|1235"})
    void writesTheSessionsDecimalPoint(String sample, String text) {
        assertThat(MoneyText.write(new BigDecimal("1234.50"), sample)).isEqualTo(text);
    }
}
