package dev.enlist.jmh.service;

import dev.enlist.jmh.service.Shop.Line;
import dev.enlist.jmh.service.Shop.NewOrder;
import dev.enlist.jmh.service.Shop.Note;
import dev.enlist.jmh.service.Shop.Order;
import dev.enlist.jmh.service.Shop.Receipt;
import dev.enlist.jmh.service.Shop.Summary;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestHeader;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import tools.jackson.databind.json.JsonMapper;

/**
 * The service on Spring MVC and JDBC, tuned so that each request takes one round trip. The statements of one text share
 * an implicit transaction, so none of its methods needs BEGIN or COMMIT.
 */
@EnableAutoConfiguration
@RestController
class TunedJdbcShop {

    private static final String NOTE = marked(Shop.SET_TENANT, Shop.NOTE);
    private static final String PAGE = marked(Shop.PAGE);

    private static final String ORDER = """
            select o.customer_id, o.status, l.sku, l.quantity, l.cents
            from orders o left join order_line l on l.order_id = o.id where o.id = ? order by l.sku""";

    private static final String PLACE =
            marked(Shop.INSERT_ORDER, Shop.INSERT_LINES + "select ?, * from unnest(?, ?, ?)", Shop.INSERT_MESSAGE);

    private final JdbcTemplate template;
    private final JsonMapper json;

    TunedJdbcShop(JdbcTemplate template, JsonMapper json) {
        this.template = template;
        this.json = json;
    }

    private static String marked(String... statements) {
        return String.join("; ", statements).replaceAll(":\\w+", "?");
    }

    @GetMapping("/notes/{id}")
    public Note note(@RequestHeader(Shop.TENANT_HEADER) String tenant, @PathVariable long id) {
        return Objects.requireNonNull(template.execute(NOTE, (PreparedStatement both) -> {
            both.setString(1, tenant);
            both.setLong(2, id);
            both.execute();
            both.getMoreResults();
            try (ResultSet row = both.getResultSet()) {
                if (!row.next()) {
                    throw JdbcShop.notFound();
                }
                return new Note(row.getLong(1), row.getString(2));
            }
        }));
    }

    @GetMapping("/orders")
    public List<Summary> page(@RequestParam long first) {
        return template.query(PAGE, JdbcShop.SUMMARY, first);
    }

    @GetMapping("/orders/{id}")
    public Order order(@PathVariable long id) {
        return template.query(
                ORDER,
                rows -> {
                    if (!rows.next()) {
                        throw JdbcShop.notFound();
                    }
                    Order order = new Order(id, rows.getLong(1), rows.getString(2), new ArrayList<>());
                    do {
                        String sku = rows.getString(3);
                        if (sku != null) {
                            order.lines().add(new Line(sku, rows.getInt(4), rows.getInt(5)));
                        }
                    } while (rows.next());
                    return order;
                },
                id);
    }

    @PostMapping("/orders")
    public Receipt place(@RequestBody NewOrder order) {
        Receipt receipt = new Receipt(order.id());
        template.update(
                PLACE,
                order.id(),
                order.customerId(),
                order.id(),
                order.lines().stream().map(Line::sku).toArray(String[]::new),
                order.lines().stream().mapToInt(Line::quantity).toArray(),
                order.lines().stream().mapToInt(Line::cents).toArray(),
                Shop.TOPIC,
                json.writeValueAsString(receipt));
        return receipt;
    }
}
