create table product (
    sku   text primary key,
    stock int not null constraint stock_not_negative check (stock >= 0)
);

create table orders (
    reference text constraint order_reference_unique primary key,
    customer  text not null
);

create table order_item (
    reference text not null references orders,
    sku       text not null constraint item_product_exists references product,
    quantity  int not null,
    primary key (reference, sku)
);

create table audit (
    id        bigint generated always as identity primary key,
    reference text not null
);

insert into product values ('kettle', 5), ('mug', 20), ('teapot', 1);
