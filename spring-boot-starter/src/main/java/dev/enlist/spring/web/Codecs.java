package dev.enlist.spring.web;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.http.codec.HttpMessageWriter;
import org.springframework.http.codec.ServerCodecConfigurer;
import org.springframework.web.reactive.function.server.ServerResponse;
import org.springframework.web.reactive.function.server.support.ServerResponseResultHandler;
import org.springframework.web.reactive.result.view.ViewResolver;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.adapter.WebHttpHandlerBuilder;

/** Finds the application's codecs and views, which WebFlux does not give to a filter. */
final class Codecs {

    private static final String RESULT_HANDLER = "serverResponseResultHandler";

    /** For an exchange with no application context. Made on first use. */
    private static final class Defaults {
        static final ServerCodecConfigurer CONFIGURER = ServerCodecConfigurer.create();
    }

    private record Rendering(List<HttpMessageWriter<?>> messageWriters, List<ViewResolver> viewResolvers)
            implements ServerResponse.Context {}

    private Codecs() {}

    static ServerCodecConfigurer configurer(ServerWebExchange exchange) {
        return bean(exchange, WebHttpHandlerBuilder.SERVER_CODEC_CONFIGURER_BEAN_NAME)
                        instanceof ServerCodecConfigurer configurer
                ? configurer
                : Defaults.CONFIGURER;
    }

    static ServerResponse.Context rendering(ServerWebExchange exchange) {
        return bean(exchange, RESULT_HANDLER) instanceof ServerResponseResultHandler handler
                ? new Rendering(handler.getMessageWriters(), handler.getViewResolvers())
                : new Rendering(configurer(exchange).getWriters(), List.of());
    }

    private static @Nullable Object bean(ServerWebExchange exchange, String name) {
        ApplicationContext context = exchange.getApplicationContext();
        return context != null && context.containsBean(name) ? context.getBean(name) : null;
    }
}
