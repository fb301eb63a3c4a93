package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.sql.Database;
import dev.enlist.sql.JsonCodec;
import java.lang.reflect.Type;
import java.math.BigDecimal;
import java.time.OffsetDateTime;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import tools.jackson.databind.PropertyNamingStrategies;
import tools.jackson.databind.json.JsonMapper;

/** Reads orders with their lines in one query: as arrays of rows, and as JSON that Jackson parses. */
public final class Aggregates implements Workload {

    private static final int LINES = 10;

    private static final String AS_ROWS = """
            select o.id, array(select l from order_line l where l.order_id = o.id order by l.no) as lines
            from orders o where o.id between :first and :last""";

    private static final String AS_ANONYMOUS_ROWS =
            AS_ROWS.replace("select l from", "select row(order_id, no, sku, unit_price, added) from");

    private static final String AS_JSON = """
            select o.id, (select json_agg(l order by l.no) from order_line l where l.order_id = o.id) as lines
            from orders o where o.id between :first and :last""";

    public record Line(long orderId, int no, String sku, BigDecimal unitPrice, OffsetDateTime added) {}

    public record Order(long id, List<Line> lines) {}

    private static final int STORED = 10_000;

    private final int orders;

    /** Creates a workload in which each operation reads so many orders. */
    public Aggregates(int orders) {
        this.orders = orders;
    }

    @Override
    public void install(Testbed database) {
        database.execute(
                "create table orders (id bigint primary key)",
                "create table order_line (order_id bigint, no int, sku text, unit_price numeric, added timestamptz,"
                        + " primary key (order_id, no))",
                "insert into orders select generate_series(0, " + (STORED - 1) + ")",
                "insert into order_line select id, n, 'article ' || n, n + 0.25, now() from orders, generate_series(1, "
                        + LINES + ") n order by 1, 2",
                "vacuum (analyze, freeze) orders, order_line");
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(Names.ENLIST, read(clients.enlist, AS_ROWS));
        all.put(Names.ENLIST_ANONYMOUS, read(clients.enlist, AS_ANONYMOUS_ROWS));
        all.put(Names.ENLIST_JSON, read(clients.enlist.json(new Jackson()), AS_JSON));
        return all;
    }

    private Operation read(Database db, String sql) {
        return Operation.reactive(n -> {
            long first = (long) n * orders % STORED;
            return db.sql(sql)
                    .bind("first", first)
                    .bind("last", first + orders - 1)
                    .mapTo(Order.class)
                    .list()
                    .doOnNext(this::check);
        });
    }

    private void check(List<Order> read) {
        Workload.expect("the number of orders", orders, read.size());
        Line last = read.get(0).lines().get(LINES - 1);
        Workload.expect("the last line's order", read.get(0).id(), last.orderId());
        Workload.expect(
                "the last line's price in cents",
                100L * LINES + 25,
                last.unitPrice().movePointRight(2).longValueExact());
    }

    /** Plain Jackson, which matches the keys by its own naming strategy. */
    private static final class Jackson implements JsonCodec {

        private final JsonMapper mapper = JsonMapper.builder()
                .propertyNamingStrategy(PropertyNamingStrategies.SNAKE_CASE)
                .build();

        @Override
        public Object read(String json, Type type) {
            return mapper.readValue(json, mapper.constructType(type));
        }

        @Override
        public String write(Object value) {
            return mapper.writeValueAsString(value);
        }
    }
}
