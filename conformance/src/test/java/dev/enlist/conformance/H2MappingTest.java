package dev.enlist.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.internal.mapping.Mappers;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.tx.internal.row.RowCopy;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactories;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;

class H2MappingTest {

    private record Sample(long orderId, String tiny, String notes, Instant placedAt, List<Long> items) {}

    @Test
    void liveRowsAndCopiesMapAlike() {
        String sql = "select 1 order_id, cast(2 as tinyint) tiny, cast('x' as clob) notes,"
                + " timestamp '2024-03-01 10:00:00' placed_at, array[1, 2] items";
        RowMapper<Sample> mapper = Mappers.DEFAULT.forType(Sample.class);

        List<Sample> mapped = Flux.usingWhen(
                        ConnectionFactories.get("r2dbc:h2:mem:///mapping").create(),
                        connection -> Flux.from(connection.createStatement(sql).execute())
                                .concatMap(result -> result.map((row, metadata) -> List.of(
                                        mapper.forColumns(metadata).apply(row),
                                        mapper.forColumns(metadata).apply(RowCopy.of(row, metadata))))),
                        Connection::close)
                .blockLast(Duration.ofSeconds(60));

        Instant placedAt = LocalDateTime.of(2024, 3, 1, 10, 0)
                .atZone(ZoneId.systemDefault())
                .toInstant();
        Sample expected = new Sample(1, "2", "x", placedAt, List.of(1L, 2L));
        assertThat(mapped).containsExactly(expected, expected);
    }
}
