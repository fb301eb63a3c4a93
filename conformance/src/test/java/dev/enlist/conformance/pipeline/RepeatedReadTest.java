package dev.enlist.conformance.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Mono;

/** From a statement's second execution on, some columns come in binary. No caller may be able to tell. */
@ExtendWith(PostgresExtension.class)
class RepeatedReadTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final String EDGES = """
            select t::timestamp, t::timestamptz, n::int8, (n::int8 >> 32)::int4, 'text' from (values
                ('2026-03-04 05:06:07', '0'), ('1999-12-31 23:59:59.999999', '-1'), (null, null),
                ('0001-01-01 00:00:00.1', '9223372036854775807'), ('0001-12-31 12:00:00.00012 BC', '-9223372036854775808'),
                ('4713-01-02 00:00:00 BC', '4294967296'), ('294276-12-30 00:00:00', '1'),
                ('infinity', '2'), ('-infinity', '3')) edges (t, n)""";

    private static Mono<List<List<Object>>> read(Database db) {
        return db.sql(EDGES)
                .map(row -> IntStream.range(0, 5)
                        .boxed()
                        .flatMap(column -> Stream.of(row.get(column), row.get(column, String.class)))
                        .toList())
                .list();
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTC", "Etc/UTC", "Asia/Kathmandu", "UTC+3", "Africa/Abidjan"})
    void everyExecutionGivesWhatTheDriverDoes(String zone, TestDatabase pg) {
        Database db = Database.of(pg.pool(1));
        db.sql("select set_config('TimeZone', :zone, false)")
                .bind("zone", zone)
                .update()
                .block(PATIENCE);
        List<List<Object>> expected = read(db.portable()).block(PATIENCE);

        assertThat(read(db).repeat(2).collectList().block(PATIENCE)).hasSize(3).containsOnly(expected);
    }

    @Test
    void aTimeZoneSetInTheSameFlightIsHonoured(TestDatabase pg) {
        Database db = Database.of(pg.pool(1));
        TransactionScope elsewhere = TransactionScope.required().setting("TimeZone", "Asia/Kathmandu");
        db.sql("set time zone 'UTC'").update().then(read(db)).block(PATIENCE);

        assertThat(elsewhere.run(read(db)).block(PATIENCE))
                .isEqualTo(elsewhere.run(read(db.portable())).block(PATIENCE));
    }
}
