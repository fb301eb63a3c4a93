package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.MappingException;
import java.time.Duration;
import java.time.Period;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Mono;

class IntervalsTest extends OnBothPaths {

    record Span(Duration length, long micros) {}

    private <T> Mono<T> one(String expression, Class<T> type) {
        return db.sql("select " + expression).mapTo(type).one();
    }

    @Test
    void minutesCount() {
        assertThat(await(one("interval '90 minutes'", Duration.class))).hasToString("PT1H30M");
        assertThat(await(one("array[interval '-5 minutes']", Duration[].class)))
                .containsExactly(Duration.ofMinutes(-5));
        assertThat(failureOf(one("interval '1 day 30 minutes'", Period.class))).hasMessageContaining("without loss");
    }

    @ParameterizedTest
    @ValueSource(strings = {"postgres", "postgres_verbose", "sql_standard", "iso_8601"})
    void aDurationIsAsLongAsTheServerSays(String style) {
        Mono<List<Span>> spans = db.sql("""
                        select length, (extract(epoch from length) * 1000000)::int8 as micros
                        from unnest(:days, :micros) u (d, m),
                            lateral (select (d || ' days')::interval + (m || ' microseconds')::interval as length) i""")
                .bind("days", new Random(1).ints(300, -2, 3).toArray())
                .bind(
                        "micros",
                        new Random(2)
                                .longs(300)
                                .map(bits -> bits >> (20 + (bits & 31)))
                                .toArray())
                .mapTo(Span.class)
                .list();

        assertThat(await(REQUIRED.setting("IntervalStyle", style).run(spans)))
                .hasSize(300)
                .allSatisfy(span -> assertThat(span.length()).isEqualTo(Duration.ofNanos(1_000 * span.micros())));
        assertThat(await(REQUIRED.setting("IntervalStyle", style)
                        .run(one("interval '-14 months +3 days'", Period.class))))
                .isEqualTo(Period.of(-1, -2, 3));
    }

    @ParameterizedTest
    @ValueSource(strings = {"postgres", "postgres_verbose", "sql_standard", "iso_8601"})
    void whatNoJavaTypeHoldsIsRefused(String style) {
        for (String interval : new String[] {"'infinity'", "'-infinity'", "'2500000000 hours'"}) {
            assertThat(failureOf(
                            REQUIRED.setting("IntervalStyle", style).run(one("interval " + interval, Duration.class))))
                    .isInstanceOf(MappingException.class)
                    .hasMessageContaining("String");
        }
    }
}
