package dev.enlist.spring.internal;

import dev.enlist.tx.spi.Enlisting;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Wrapped;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import org.aopalliance.intercept.MethodInterceptor;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.ProxyFactory;
import org.springframework.aop.support.AopUtils;
import org.springframework.core.InfrastructureProxy;
import org.springframework.transaction.reactive.TransactionContext;
import org.springframework.util.ClassUtils;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * A connection factory whose {@code create()} enlists, and that is otherwise its target. It keeps the target's class
 * where that can be extended, so that a pool is still injected, measured and managed as a pool.
 */
final class FactoryProxy implements MethodInterceptor {

    private final ConnectionFactory target;
    private final ConnectionFactory enlisting;

    private FactoryProxy(ConnectionFactory target, ConnectionFactory enlisting) {
        this.target = target;
        this.enlisting = enlisting;
    }

    static ConnectionFactory of(ConnectionFactory target, ConnectionFactory enlisting) {
        ProxyFactory proxy = new ProxyFactory();
        // No target for Spring: it would answer unwrap() and lender() with the proxy in place of the target.
        proxy.setTargetClass(target.getClass());
        proxy.setProxyTargetClass(isExtensible(target.getClass()));
        proxy.setInterfaces(ClassUtils.getAllInterfaces(target));
        proxy.addInterface(Enlisting.class);
        proxy.addInterface(Wrapped.class);
        proxy.addInterface(InfrastructureProxy.class);
        proxy.addAdvice(new FactoryProxy(target, enlisting));
        return (ConnectionFactory) proxy.getProxy();
    }

    private static boolean isExtensible(Class<?> type) {
        return !Modifier.isFinal(type.getModifiers())
                && !Modifier.isFinal(ClassUtils.getMethod(type, "create").getModifiers())
                && !Modifier.isFinal(ClassUtils.getMethod(type, "getMetadata").getModifiers());
    }

    @Override
    public @Nullable Object invoke(MethodInvocation invocation) throws Throwable {
        Method method = invocation.getMethod();
        Class<?> declarer = method.getDeclaringClass();
        if (method.getName().equals("create") && method.getParameterCount() == 0) {
            return method.getReturnType() == Flux.class ? create().flux() : create();
        }
        if (declarer == InfrastructureProxy.class) {
            return FactoryResources.keyOf(enlisting);
        }
        if (declarer.isInstance(target)) {
            return AopUtils.invokeJoinpointUsingReflection(target, method, invocation.getArguments());
        }
        // What is left is lender(), unwrap() and unwrap(Class).
        boolean fits = method.getParameterCount() == 0
                || (invocation.getArguments()[0] instanceof Class<?> wanted && wanted.isInstance(target));
        return fits ? target : null;
    }

    private Mono<Connection> create() {
        return Mono.deferContextual(context -> {
            TransactionContext spring = SpringContexts.in(context);
            if (spring != null) {
                FactoryResources.adopt(spring);
            }
            return Mono.from(enlisting.create());
        });
    }
}
