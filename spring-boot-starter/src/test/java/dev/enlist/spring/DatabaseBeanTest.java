package dev.enlist.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Database;
import dev.enlist.sql.JsonCodec;
import dev.enlist.tx.ScopeViolationException;
import java.lang.reflect.Type;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.jackson.autoconfigure.JsonMapperBuilderCustomizer;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.PropertySource;
import org.springframework.core.annotation.Order;
import reactor.core.publisher.Mono;

/** What the {@code Database} bean takes from other beans. */
class DatabaseBeanTest extends InApplication {

    record Money(long cents) {}

    record Line(int unitPrice) {}

    record Basket(List<Line> lines) {}

    @EnableAutoConfiguration
    @PropertySource("classpath:application.properties")
    static class Everything {}

    static class Converters {

        @Bean
        DatabaseCustomizer money() {
            return db -> db.reading(Long.class, Money.class, Money::new).writing(Money.class, Money::cents);
        }

        @Bean
        @Order(1)
        DatabaseCustomizer overridden() {
            return db -> db.writing(Money.class, money -> 0L).writing(Line.class, Line::unitPrice);
        }
    }

    static class MapperThatNeedsTheDatabase {

        @Bean
        JsonMapperBuilderCustomizer lookups(Database database) {
            return builder -> {};
        }
    }

    static class OwnCodec implements JsonCodec {

        @Override
        public Object read(String json, Type type) {
            return new Basket(List.of());
        }

        @Override
        public String write(Object value) {
            return "own";
        }
    }

    private String written(Object value) {
        return await(bean(Database.class)
                .sql("select :doc::text")
                .bindJson("doc", value)
                .mapTo(String.class)
                .one());
    }

    @Test
    void bootsMapperReadsAndWritesWithItsProperties() {
        set("spring.jackson.property-naming-strategy=SNAKE_CASE");
        start(Everything.class, MapperThatNeedsTheDatabase.class);

        assertThat(written(new Line(3))).isEqualTo("{\"unit_price\":3}");
        assertThat(await(bean(Database.class)
                        .sql("select json_agg(l) lines from (values (3)) l (unit_price)")
                        .mapTo(Basket.class)
                        .one()))
                .isEqualTo(new Basket(List.of(new Line(3))));
    }

    @Test
    void aCodecBeanTakesItsPlace() {
        start(Everything.class, OwnCodec.class);

        assertThat(written(new Line(3))).isEqualTo("own");
    }

    @Test
    void customizersApplyInOrderAndKeepTheProperties() {
        set("enlist.database.require-transaction=true");
        start(Converters.class);
        Mono<Money> sum = bean(Database.class)
                .sql("select :money + :line")
                .bind("money", new Money(1))
                .bind("line", new Line(2))
                .mapTo(Money.class)
                .one();

        assertThat(await(methods().required(sum))).isEqualTo(new Money(3));
        assertThatThrownBy(() -> await(sum)).isInstanceOf(ScopeViolationException.class);
    }
}
