package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.annotation.JsonAlias;
import com.fasterxml.jackson.annotation.JsonAnySetter;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import dev.enlist.sql.Database;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.springframework.boot.autoconfigure.ImportAutoConfiguration;
import org.springframework.boot.jackson.autoconfigure.JacksonAutoConfiguration;
import tools.jackson.databind.json.JsonMapper;

/** With the starter's codec, a row's JSON fills what the row's columns fill. */
class JsonAsColumnsTest extends InApplication {

    enum Status {
        ON_HOLD
    }

    record Fee(long cents, String currency) {}

    record LineId(long value) {}

    record Line(LineId id, BigDecimal unitPrice, Fee fee, Optional<Fee> refund, long feeCount, Status status) {}

    record Basket(List<Line> lines) {}

    record Renamed(
            @JsonProperty("a_b") int first,
            @JsonAlias("second") int aB,
            int unitPrice) {}

    record Open(int unitPrice, @JsonAnySetter Map<String, Integer> rest) {}

    @JsonTypeInfo(use = JsonTypeInfo.Id.NAME, property = "type")
    @JsonSubTypes(@JsonSubTypes.Type(value = Card.class, name = "card"))
    interface Payment {}

    record Card(int unitPrice, @JsonAlias("charge") Fee fee) implements Payment {}

    private static final String LINE = """
            select 7 as id, 12345678901234567890.10 as unit_price, 3 as fee_cents, 'EUR' as fee_currency, 2 as fee_count,
                null::int as refund_cents, null as refund_currency, 'on_hold' as status, 1 as fee_other""";

    @ImportAutoConfiguration(JacksonAutoConfiguration.class)
    static class WithJackson {}

    private <T> T read(String sql, Class<T> type) {
        return bean(Database.class).sql(sql).mapTo(type).one().block(PATIENCE);
    }

    @Test
    void keysAndLabelsAreMatchedAsColumnsAre() {
        start(WithJackson.class);
        Line line = new Line(
                new LineId(7),
                new BigDecimal("12345678901234567890.10"),
                new Fee(3, "EUR"),
                Optional.empty(),
                2,
                Status.ON_HOLD);

        assertThat(read(LINE, Line.class)).isEqualTo(line);
        assertThat(read("select json_agg(l) as lines from (" + LINE + ") l", Basket.class)
                        .lines())
                .containsExactly(line);
    }

    record Counts(Fee fee, List<Integer> list, long[] array, BigInteger big, Short small, double ratio) {}

    @Test
    void aFractionDoesNotFillAnInteger() {
        start(WithJackson.class);

        Counts whole = read("""
                select '{"fee_cents": 5.00, "list": [1e2, null], "array": [2.0, 3], "big": 4.0, "ratio": 0.5}'::json""", Counts.class);

        assertThat(whole)
                .usingRecursiveComparison()
                .isEqualTo(new Counts(
                        new Fee(5, null),
                        Arrays.asList(100, null),
                        new long[] {2, 3},
                        BigInteger.valueOf(4),
                        null,
                        0.5));
        for (String field : List.of(
                "\"fee_cents\": 5.75",
                "\"list\": [1.9]",
                "\"array\": [1, 0.5]",
                "\"big\": 1.00000000000000000001",
                "\"small\": -0.1")) {
            assertThatThrownBy(() -> read("select '{\"ratio\": 0, " + field + "}'::json", Counts.class))
                    .as(field)
                    .hasStackTraceContaining("has a fraction");
        }
    }

    @Test
    void subtypesAndAliasesAreRead() {
        start(WithJackson.class);

        assertThat(read("""
                select '{"type": "card", "unit_price": 3, "charge": {"cents": 1, "currency": "EUR"}, "fee_cents": 9}'::json""", Payment.class)).isEqualTo(new Card(3, new Fee(1, "EUR")));
    }

    @Test
    void whatJacksonUnderstandsByItselfKeepsItsMeaning() {
        start(WithJackson.class);

        assertThat(read("""
                select '{"a_b": 1, "second": 2, "unitPrice": 3, "unit_price": 4}'::json""", Renamed.class)).isEqualTo(new Renamed(1, 2, 3));
        assertThat(read("""
                select '{"unitPrice": 3, "unit_price": 4}'::json""", Open.class)).isEqualTo(new Open(3, Map.of("unit_price", 4)));
        assertThat(bean(JsonMapper.class)
                        .readValue("{\"unit_price\": 1, \"feeCount\": 0}", Line.class)
                        .unitPrice())
                .isNull();
    }
}
