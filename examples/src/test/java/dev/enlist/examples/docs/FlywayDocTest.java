package dev.enlist.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import io.r2dbc.spi.ConnectionFactoryOptions;
import io.r2dbc.spi.R2dbcException;
import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Properties;
import javax.sql.DataSource;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.WebApplicationType;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.transaction.annotation.Transactional;
import reactor.core.publisher.Mono;

@ExtendWith(PostgresExtension.class)
class FlywayDocTest {

    private final Page page = Page.named("recipes.md");

    @EnableAutoConfiguration
    static class Shop {
        private final Database db;

        Shop(Database db) {
            this.db = db;
            add(1).block();
        }

        @Transactional
        Mono<Long> addTwice(int id) {
            return add(id).then(add(id));
        }

        private Mono<Long> add(int id) {
            return db.sql("insert into customer values (:id)").bind("id", id).update();
        }
    }

    @Test
    void migrationsRunBeforeTheDatabaseIsInjected(TestDatabase pg) throws IOException {
        try (ConfigurableApplicationContext context = start(propertiesFor(pg))) {
            assertThatThrownBy(context.getBean(Shop.class).addTwice(2)::block).isInstanceOf(R2dbcException.class);

            assertThat(pg.queryList("select id from customer", Long.class)).containsExactly(1L);
            assertThat(context.getBeansOfType(DataSource.class)).isEmpty();
        }
    }

    @Test
    void theDependenciesAreTheOnesThatRun() throws IOException {
        assertThat(Files.readString(Path.of("pom.xml"))).contains(page.matches("`org\\.\\S+:(\\S*flyway\\S*)`"));
    }

    private static ConfigurableApplicationContext start(Properties properties) {
        return new SpringApplicationBuilder(Shop.class)
                .web(WebApplicationType.NONE)
                .properties(properties)
                // The application.properties on this class path is the tutorial's.
                .run("--spring.config.name=none", "--spring.main.banner-mode=off");
    }

    /** The page's properties, pointed at the test's schema. */
    private Properties propertiesFor(TestDatabase pg) throws IOException {
        ConnectionFactoryOptions login = ConnectionFactoryOptions.parse(pg.r2dbcUrl());
        Properties properties = new Properties();
        properties.load(new StringReader(page.blocks("properties").get(0)));
        properties.replace("spring.r2dbc.url", pg.r2dbcUrl());
        properties.replace("spring.r2dbc.username", login.getRequiredValue(ConnectionFactoryOptions.USER));
        properties.replace(
                "spring.r2dbc.password", Objects.toString(login.getValue(ConnectionFactoryOptions.PASSWORD), ""));
        properties.replace("spring.flyway.url", pg.jdbcUrl().replaceAll("(user|password)=[^&]*&", ""));
        return properties;
    }
}
