package dev.enlist.jmh.service;

import dev.enlist.jmh.service.Shop.Customer;
import dev.enlist.jmh.service.Shop.Line;
import dev.enlist.jmh.service.Shop.NewOrder;
import dev.enlist.jmh.service.Shop.Note;
import dev.enlist.jmh.service.Shop.Order;
import dev.enlist.jmh.service.Shop.Receipt;
import dev.enlist.jmh.service.Shop.Summary;
import java.util.List;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.http.HttpStatus;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.core.RowMapper;
import org.springframework.jdbc.core.simple.JdbcClient;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestHeader;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.server.ResponseStatusException;
import tools.jackson.databind.json.JsonMapper;

/** The service on Spring MVC and {@code JdbcClient}. It maps rows by hand, which is Spring's fastest way. */
@EnableAutoConfiguration
@RestController
class JdbcShop {

    static final RowMapper<Summary> SUMMARY = (row, number) ->
            new Summary(row.getLong(1), row.getString(2), new Customer(row.getLong(3), row.getString(4)));

    private final JdbcClient client;
    private final JdbcTemplate template;
    private final JsonMapper json;

    JdbcShop(JdbcClient client, JdbcTemplate template, JsonMapper json) {
        this.client = client;
        this.template = template;
        this.json = json;
    }

    @GetMapping("/notes/{id}")
    @Transactional
    public Note note(@RequestHeader(Shop.TENANT_HEADER) String tenant, @PathVariable long id) {
        client.sql(Shop.SET_TENANT).param("tenant", tenant).query(row -> {});
        return client.sql(Shop.NOTE)
                .param("id", id)
                .query((row, number) -> new Note(row.getLong(1), row.getString(2)))
                .optional()
                .orElseThrow(JdbcShop::notFound);
    }

    @GetMapping("/orders")
    public List<Summary> page(@RequestParam long first) {
        return client.sql(Shop.PAGE).param("first", first).query(SUMMARY).list();
    }

    @GetMapping("/orders/{id}")
    public Order order(@PathVariable long id) {
        Order order = client.sql(Shop.ORDER)
                .param("id", id)
                .query((row, number) -> new Order(row.getLong(1), row.getLong(2), row.getString(3), List.of()))
                .optional()
                .orElseThrow(JdbcShop::notFound);
        return order.with(client.sql(Shop.LINES)
                .param("id", id)
                .query((row, number) -> new Line(row.getString(1), row.getInt(2), row.getInt(3)))
                .list());
    }

    @PostMapping("/orders")
    @Transactional
    public Receipt place(@RequestBody NewOrder order) {
        Receipt receipt = new Receipt(order.id());
        client.sql(Shop.INSERT_ORDER)
                .param("id", order.id())
                .param("customerId", order.customerId())
                .update();
        template.batchUpdate(Shop.INSERT_LINES + "values (?, ?, ?, ?)", order.rows());
        client.sql(Shop.INSERT_MESSAGE)
                .param("topic", Shop.TOPIC)
                .param("payload", json.writeValueAsString(receipt))
                .update();
        return receipt;
    }

    static ResponseStatusException notFound() {
        return new ResponseStatusException(HttpStatus.NOT_FOUND);
    }
}
