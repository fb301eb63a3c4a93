package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Jackson;
import dev.enlist.sql.Database;
import dev.enlist.sql.Sql;
import java.sql.Time;
import java.sql.Timestamp;
import java.util.Date;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;

class EngineMappingTest extends OnMariaDbAndH2 {

    record Item(String sku, int quantity) {}

    @Test
    void fragmentsAreQuotedAndNumberedForTheEngine() {
        Sql odd = Sql.identifier("a`\"'; :b ? --");
        await(db.sql("create table odd (:odd int)").bind("odd", odd).update());
        execute("insert into odd values (1), (2), (3)");
        Sql among = Sql.of(":odd in (:ids) -- any").bind("odd", odd).bind("ids", List.of(1, 3));

        assertThat(await(db.sql("select :odd * :ids from odd where :filter and not :none order by 1")
                        .bind("odd", odd)
                        .bind("ids", 10)
                        .bind("filter", Sql.and(List.of(among, among, Sql.and(List.of()))))
                        .bind("none", Sql.or(List.of()))
                        .mapTo(Integer.class)
                        .list()))
                .containsExactly(10, 30);
    }

    @Test
    void aRecordIsCopiedIntoTheTableThatItIsReadFrom() {
        record Sale(int id, String line1, Item item, List<Item> extras, int twice) {}
        execute("create table sale (id int, line_1 varchar(9), item_sku varchar(9), item_quantity int, extras json,"
                + " twice int generated always as (2 * id))");
        Database json = db.json(Jackson.CODEC);
        List<Sale> sales = List.of(
                new Sale(1, "a", new Item("tea", 2), List.of(new Item("é", 1)), 2), new Sale(2, null, null, null, 4));

        await(json.copyInto("sale", Flux.fromIterable(sales)));

        assertThat(await(text("select concat(line_1, item_sku, cast(extras as char(28))) from sale where id = 1")))
                .isEqualToIgnoringWhitespace("atea[{\"sku\":\"é\",\"quantity\":1}]");
        assertThat(await(json.sql("select * from sale order by id")
                        .mapTo(Sale.class)
                        .list()))
                .isEqualTo(sales);
    }

    @Test
    void jsonIsBoundIntoJsonAndTextColumns() {
        record Doc(Item a, Item b) {}
        execute("create table doc (a json, b varchar(50))");
        Item item = new Item("é", 1);
        Database json = db.json(Jackson.CODEC);

        await(json.sql("insert into doc values (:item, :item)")
                .bindJson("item", item)
                .update());

        assertThat(await(text("select b from doc"))).isEqualTo("{\"sku\":\"é\",\"quantity\":1}");
        assertThat(await(json.sql("select * from doc").mapTo(Doc.class).one())).isEqualTo(new Doc(item, item));
    }

    @Test
    void jdbcTimesBindAndAreRead() {
        record Times(java.sql.Date a, Time b, Timestamp c, Date d) {}
        execute("create table times (a date, b time, c timestamp(6), d timestamp(3))");
        Timestamp moment = Timestamp.valueOf("2024-03-01 10:00:00.123456");
        Times times = new Times(
                java.sql.Date.valueOf("2024-02-29"), Time.valueOf("16:30:05"), moment, new Date(moment.getTime()));

        await(db.sql("insert into times values (:a, :b, :c, :d)").bind(times).update());

        assertThat(await(text("select concat(a, ' ', b, ' ', c, ' ', d) from times")))
                .isEqualTo("2024-02-29 16:30:05 2024-03-01 10:00:00.123456 2024-03-01 10:00:00.123");
        assertThat(await(db.sql("select * from times").mapTo(Times.class).one()))
                .isEqualTo(times);
    }
}
