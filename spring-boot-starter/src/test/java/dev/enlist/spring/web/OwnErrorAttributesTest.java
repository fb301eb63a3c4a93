package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.http.HttpResponse;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.web.error.ErrorAttributeOptions;
import org.springframework.boot.webflux.error.DefaultErrorAttributes;
import org.springframework.boot.webflux.error.ErrorAttributes;
import org.springframework.context.annotation.Bean;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.web.reactive.function.server.RouterFunction;
import org.springframework.web.reactive.function.server.RouterFunctions;
import org.springframework.web.reactive.function.server.ServerRequest;
import org.springframework.web.reactive.function.server.ServerResponse;

class OwnErrorAttributesTest {

    @EnableAutoConfiguration
    static class Application {

        @Bean
        ErrorAttributes own() {
            return new DefaultErrorAttributes() {
                @Override
                public Map<String, Object> getErrorAttributes(ServerRequest request, ErrorAttributeOptions options) {
                    return new HashMap<>(Map.of(
                            "status", 418, "cause", getError(request).getClass().getSimpleName()));
                }
            };
        }

        @Bean
        RouterFunction<ServerResponse> twice(DatabaseClient client) {
            return RouterFunctions.route()
                    .POST(
                            "/twice",
                            request -> client.sql("insert into item (id) values (1), (1)")
                                    .then()
                                    .then(ServerResponse.ok().build()))
                    .build();
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"dev.enlist.spring.EnlistAutoConfiguration,dev.enlist.spring.web.EnlistWebAutoConfiguration", ""
            })
    void theyAnswerADuplicateKeyOnSpringAloneAndWithTheStarter(String excluded) {
        try (Site site = new Site(
                Application.class,
                "spring.autoconfigure.exclude=" + excluded,
                "logging.level.org.springframework=off")) {
            HttpResponse<String> response = site.post("/twice");

            assertThat(response.statusCode()).isEqualTo(418);
            assertThat(response.body()).contains("\"cause\":\"DuplicateKeyException\"");
        }
    }
}
