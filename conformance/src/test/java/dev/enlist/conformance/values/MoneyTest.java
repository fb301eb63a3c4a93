package dev.enlist.conformance.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Query;
import dev.enlist.sql.Range;
import java.math.BigDecimal;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import reactor.core.publisher.Flux;

/** Amounts of money inside other values. */
class MoneyTest extends OnBothPaths {

    record Cell(Object value) {}

    record Offer(String name, Range<BigDecimal> prices) {}

    @ParameterizedTest
    @CsvSource({
        "prices, range",
        "costs, range",
        "band, range",
        "narrow_band, range",
        "prices[], ranges",
        "costs[], ranges",
        "narrow_band[], ranges",
        "bands, ranges",
        "offer, offer",
        "offers, offers"
    })
    void theBoundsOfARangeKeepTheirCents(String column, String form) {
        pg.execute("""
                create type prices as range (subtype = money);
                create domain amount as money;
                create domain cost as amount;
                create type costs as range (subtype = cost);
                create domain band as prices;
                create domain narrow_band as band;
                create domain bands as prices[];
                create type offer as (name text, prices costs);
                create domain offers as offer[];
                create table cell (value %s)""".formatted(column));
        Range<BigDecimal> range = Range.closed(new BigDecimal("1.25"), new BigDecimal("2.75"));
        Object one = form.startsWith("offer") ? new Offer("a", range) : range;
        Cell cell = new Cell(form.endsWith("s") ? List.of(one) : one);
        Query insert = db.sql("insert into cell values (:value)");

        await(insert.bind(cell).update().repeat(1).then());
        await(insert.updateEach(Flux.just(cell)));
        await(db.copyInto("cell", Flux.just(cell)));

        assertThat(pg.queryList("select value::text from cell", String.class))
                .hasSize(4)
                .allSatisfy(text -> assertThat(text).contains("[$1.25,$2.75]"));
    }
}
