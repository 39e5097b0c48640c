"""The long run of many unlike parts that share crews, with no state graph."""
